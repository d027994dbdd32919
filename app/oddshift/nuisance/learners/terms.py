"""The building blocks of an additive model. Their fields and meanings are part of the stored format."""

from dataclasses import dataclass, replace
from math import prod
from typing import Literal

from oddshift.nuisance.encoding import Encoder

# Format: the degree of a curve, the levels of a category that a product can use, and the steps along a surface.
CURVE_DEGREE = 8
FACTOR_LEVELS = 3
SURFACE_STEPS = 5

Kind = Literal["intercept", "line", "missing", "curve", "step", "product", "surface", "levels", "level", "block"]
Arm = Literal["both", "treated", "control", "contrast"]
Basis = Literal[
    "line",
    "slope",
    "bend",
    "bumps",
    "stairs",
    "wave",
    "phases",
    "halves",
    "above",
    "below",
    "levels",
    "values",
    "among",
    "kernel",
    "score",
]
# Those above are in format 2.
Format3Basis = Literal["nearest"]
CUT_BASES = ("halves", "above", "below")
_SHAPES = {"wave": "cycle", "phases": "cycle", "kernel": "surface", "nearest": "grouping", "score": "score"}


@dataclass(frozen=True)
class Part:
    """One side of a block: `size` functions of some axes.

    An axis is a number, then a category, then whether a number is blank, counted in that order.

    line, slope            the standardised value; the position
    bend, bumps            a constant and low polynomials of the position; evenly spaced bells along it
    stairs                 evenly spaced ramps along the position, which a ridge penalty makes a random walk
    wave                   sines and cosines at multiples of the angular frequency `at`
    phases                 equal parts of each turn at that frequency, shifted by the share of a turn in `points`
    halves, above, below   both sides, or one side, of the cut `at`
    levels, values, among  one column for each level; for each of `points` and for the rest; one for all of `points`
    kernel                 bells around the centres `points`, once the positions are multiplied by the matrix `weights`
    nearest                shares that sum to one, each exp(−squared distance / 2) from one of the centres `points`,
                           once the standardised values are multiplied by `weights`
    score                  tanh(u), or tanh(u − p) for each p of `points`, where u sums the columns of the terms
                           `inputs` with `weights`
    """

    basis: Basis | Format3Basis
    axes: tuple[int, ...]
    size: int = 1
    at: float = 0.0
    points: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    inputs: tuple["Term", ...] = ()


@dataclass(frozen=True)
class Term:
    """Columns that share one penalty.

    `column` indexes a number or a category. `other` is the second number of a surface, or the code of a single
    level. In a product, both index factors. A block is every product of one column from each of its `parts`.
    """

    kind: Kind
    column: int = 0
    other: int = 0
    cut: float = 0.0
    arm: Arm = "both"
    parts: tuple[Part, ...] = ()

    @property
    def shape(self) -> str | None:
        """What a reader would call it, or None for a term of the plain linear model."""
        if self.kind != "block":
            return self.kind if self.kind in ("curve", "step", "product", "surface") else None
        bases = {part.basis for part in self.parts}
        if bases <= {"above", "below", "among"}:
            return "rule" if len(self.parts) > 1 else "step"
        if len(self.parts) > 1:
            return "interaction"
        return _SHAPES.get(self.parts[0].basis, "curve")

    def with_part(self, index: int, part: Part) -> "Term":
        return replace(self, parts=(*self.parts[:index], part, *self.parts[index + 1 :]))


def block(*parts: Part, arm: Arm = "both") -> Term:
    return Term("block", arm=arm, parts=parts)


def width(term: Term, encoder: Encoder) -> int:
    if term.kind == "curve":
        return min(CURVE_DEGREE, encoder.numbers[term.column].distinct - 1)
    if term.kind == "levels":
        return encoder.categories[term.column].size
    return {"product": 2, "surface": SURFACE_STEPS**2}.get(term.kind) or prod(part.size for part in term.parts)


def axes_of(term: Term, encoder: Encoder) -> tuple[int, ...]:
    numbers = len(encoder.numbers)
    match term.kind:
        case "line" | "curve" | "step":
            return (term.column,)
        case "missing":
            return (numbers + len(encoder.categories) + term.column,)
        case "levels" | "level":
            return (numbers + term.column,)
        case "product" | "surface":
            return tuple(
                i if i < numbers else numbers + (i - numbers) // FACTOR_LEVELS for i in (term.column, term.other)
            )
    return tuple(dict.fromkeys(axis for part in term.parts for axis in part.axes))


def free_weights(term: Term) -> int:
    """How many numbers were fitted in shaping a term, beside its coefficients."""
    scores = [part for part in term.parts if part.basis == "score"]
    inner = sum(len(part.weights) + sum(map(free_weights, part.inputs)) for part in scores)
    return inner + sum(part.basis in (*CUT_BASES, "wave", "phases") for part in term.parts)
