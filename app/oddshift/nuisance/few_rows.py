"""The folds' mean propensity for a few rows, with the same numbers as `mean_propensity` and far fewer calls to NumPy.

With few rows, all the time goes on those calls. So the folds are laid side by side, as if each one's encoding of a row
were a row of its own, and whatever they have in common is computed once.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats, Frame, as_categories, as_numbers
from oddshift.nuisance.arm_models import arm_models
from oddshift.nuisance.encoding import FARTHEST, Encoded, Encoder
from oddshift.nuisance.fold_model import FoldModel
from oddshift.nuisance.learners.bases import legendre, term_columns
from oddshift.nuisance.learners.multinomial import ArmChoice
from oddshift.nuisance.learners.plain_trees import PlainTrees, TreeWalk
from oddshift.nuisance.learners.terms import CURVE_DEGREE, Term
from oddshift.nuisance.learners.trees import tree_features

# Beyond this many rows, computing each term for every fold costs more than the calls that it saves.
MOST_ROWS = 16
_MOST_COEFFICIENTS, _MOST_TREE_BYTES = 500_000, 30_000_000


class _Encoders:
    """`Encoder.encode` for every fold at once. Arrays have the shape (numbers, folds, 1), after any axis of knots."""

    def __init__(self, encoders: Sequence[Encoder]) -> None:
        self._names = [number.name for number in encoders[0].numbers]
        by_column = list(zip(*(encoder.numbers for encoder in encoders), strict=True))
        shape = len(by_column), len(encoders), 1

        def table(field: str) -> Floats:
            return np.array([[getattr(own, field) for own in folds] for folds in by_column]).reshape(shape)

        self._centre, self._scale = table("centre"), table("scale")
        self._low, self._high = table("low").astype(np.float32), table("high").astype(np.float32)
        # A ramp that is left at zero adds nothing.
        steps = max((len(own.knots) for folds in by_column for own in folds), default=1)
        self._start, self._end, self._slope, self._base = np.zeros((4, steps, *shape), dtype=np.float32)
        for column, fold in np.ndindex(shape[:2]):
            own = by_column[column][fold]
            ramps = slice(1, len(own.knots)), column, fold, 0
            self._start[ramps], self._end[ramps] = own.knots[:-1], own.knots[1:]
            self._slope[ramps] = np.diff(own.positions) / np.diff(own.knots)
            self._base[0, column, fold] = own.positions[0]
        self._categories = {
            folds[0].name: [{level: code for code, level in enumerate(own.levels, 2)} for own in folds]
            for folds in zip(*(encoder.categories for encoder in encoders), strict=True)
        }
        self._folds = len(encoders)

    def _codes(self, frame: Frame, name: str) -> list[int]:
        column = as_categories(frame[name])
        levels = [column.levels[code] if code >= 0 else None for code in column.codes.tolist()]
        return [1 if level is None else known.get(level, 0) for known in self._categories[name] for level in levels]

    def encode(self, frame: Frame, rows: int) -> Encoded:
        """Each fold's rows in turn."""
        values = np.array([as_numbers(frame[name]) for name in self._names]).reshape(-1, 1, rows)
        standard = np.minimum(np.maximum((values - self._centre) / self._scale, -FARTHEST), FARTHEST).astype(np.float32)
        linear = np.minimum(np.maximum(standard, self._low), self._high)
        linear[np.isnan(linear)] = 0
        ramps = (np.minimum(np.maximum(linear, self._start), self._end) - self._start) * self._slope + self._base
        # A running sum adds in order, and so rounds as the encoder does.
        position = ramps.cumsum(axis=0)[-1]
        codes = np.array([self._codes(frame, name) for name in self._categories], dtype=np.int32)
        flat: list[np.ndarray] = [
            part.reshape(len(part), self._folds * rows) for part in (standard, linear, position, codes)
        ]
        return Encoded(*flat)


def are_small_enough(models: Sequence[FoldModel]) -> bool:
    """Side by side, every regression has room for the terms of all."""
    regressions = [regression for model in models for regression in model.propensity_regressions]
    columns = sum(len(own) for each in regressions if each.additive for own in each.additive.coefficients)
    if sum(len(each.trees.booster) for each in regressions if each.trees) > _MOST_TREE_BYTES:
        return False
    return len(regressions) * (columns + (2 + CURVE_DEGREE) * len(models[0].encoder.numbers)) <= _MOST_COEFFICIENTS


class FewRowsPropensity:
    """For models whose propensity is learned."""

    def __init__(self, models: Sequence[FoldModel]) -> None:
        self._models, self._arms = models, arm_models(models[0].arms)
        self._encoders = _Encoders([model.encoder for model in models])
        numbers, regressions = len(models[0].encoder.numbers), len(models[0].propensity_regressions)
        # Every number has a line, a mark for a blank, and a curve, in these columns. Any other term follows them.
        self._width = (2 + CURVE_DEGREE) * numbers
        self._others: dict[Hashable, tuple[Term, Encoder, slice]] = {}
        placed = defaultdict(list)
        for fold, model in enumerate(models):
            encoder = self._arms.inputs(model.encoder, model.encoder.encode(_zeros(model.encoder), 1), None)[0]
            for index, regression in enumerate(model.propensity_regressions):
                pairs = (
                    zip(regression.additive.terms, regression.additive.coefficients, strict=True)
                    if regression.additive
                    else ()
                )
                for term, own in pairs:
                    placed[fold, index].append((self._place(term, len(own), encoder, fold), own))
        self._coefficients = np.zeros((len(models), regressions, self._width))
        for where, terms in placed.items():
            for columns, own in terms:
                self._coefficients[where][columns] += own
        trees = {
            (fold, index): PlainTrees.of(regression.trees)
            for fold, model in enumerate(models)
            for index, regression in enumerate(model.propensity_regressions)
            if regression.trees
        }
        self._walk, self._with_trees = TreeWalk(list(trees.values())) if trees else None, np.array(list(trees)).T
        self._has_curves = bool(self._coefficients[..., 2 * numbers : (2 + CURVE_DEGREE) * numbers].any())

    def _add_trees(self, margins: Floats, data: Encoded) -> None:
        """`margins` has the shape (folds, regressions, rows)."""
        if self._walk is not None:
            folds, places = self._with_trees
            features = tree_features(data, None).reshape(len(margins), margins.shape[2], -1)
            margins[folds, places] += self._walk.margins(features[folds])

    def _place(self, term: Term, width: int, encoder: Encoder, fold: int) -> slice:
        """The columns that hold a term."""
        numbers = len(encoder.numbers)
        if term.kind in ("line", "missing", "curve"):
            start = ("line", "missing", "curve").index(term.kind) * numbers + term.column
            return slice(start, start + width * numbers, numbers)
        # A score is made of other terms, whose widths are its own fold's.
        key = replace(term, arm="both"), width, fold if any(part.inputs for part in term.parts) else None
        if key not in self._others:
            self._others[key] = term, encoder, slice(self._width, self._width + width)
            self._width += width
        return self._others[key][2]

    def _columns(self, data: Encoded) -> Floats:
        columns, numbers = np.zeros((self._width, len(data))), len(data.linear)
        columns[:numbers], columns[numbers : 2 * numbers] = data.linear, np.isnan(data.standard)
        if self._has_curves:
            curves = legendre(data.position.ravel(), CURVE_DEGREE)
            columns[2 * numbers : (2 + CURVE_DEGREE) * numbers] = curves.reshape(-1, len(data))
        for term, encoder, span in self._others.values():
            columns[span] = term_columns(term, encoder, data)
        return columns

    def predict(self, frame: Frame, rows: int) -> Floats:
        """Of shape (arms beyond the reference, rows)."""
        models = self._models
        _, data = self._arms.inputs(models[0].encoder, self._encoders.encode(frame, rows), None)
        by_fold = self._coefficients @ self._columns(data).reshape(self._width, len(models), rows).transpose(1, 0, 2)
        total = np.zeros((models[0].arms - 1, rows))
        self._add_trees(by_fold, data)
        for model, margins in zip(models, by_fold, strict=True):
            for margin, regression in zip(margins, model.propensity_regressions, strict=True):
                margin[:] = regression.from_margin(margin)
            total += model.propensity.chances(margins) if isinstance(model.propensity, ArmChoice) else margins
        return total / len(models)


def _zeros(encoder: Encoder) -> Frame:
    return {name: np.zeros(1) for name in map(encoder.name, range(len(encoder.numbers) + len(encoder.categories)))}
