"""The design matrix of some terms, of shape (columns, rows): a dense block, then a sparse one for many levels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from math import prod

import numpy as np
from scipy import sparse

from oddshift.estimation.columns import Floats, Ints, Selection
from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.bases import arm_multiplier, cells, tensor, term_columns
from oddshift.nuisance.learners.terms import Part, Term, width

# Budget: a term with more cells than this is held as a sparse matrix, whose columns count as this many times cheaper.
_DENSE_LEVELS, _SPARSE_SAVING = 14, 4
# Budget: the rows that are multiplied at a time, so as to stay in the cache; and those for a sparse product.
_BLOCK_ROWS, _SPARSE_BLOCK_ROWS = 4096, 32_768
# Budget: the rows whose columns are computed at a time, and the columns that a growing model has room to add.
_WRITTEN_ROWS, _SPARE_COLUMNS = 20_480, 64
# Budget: if more than one column in this many is new, a Gram matrix is computed afresh.
_REUSED_ONE_IN = 3


@dataclass(frozen=True)
class Rows:
    """What terms are computed from. With `treated`, one model serves both arms."""

    encoder: Encoder
    data: Encoded
    treated: Floats | None = None

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, rows: Selection) -> "Rows":
        return Rows(self.encoder, self.data[rows], None if self.treated is None else self.treated[rows])


def _cell_parts(term: Term, encoder: Encoder) -> tuple[Part, ...]:
    """The leading parts that put each row in one of many cells, which makes the term sparse."""
    if term.kind == "levels":
        parts: tuple[Part, ...] = (Part("levels", (len(encoder.numbers) + term.column,), width(term, encoder)),)
    else:
        parts = tuple(takewhile(lambda part: part.basis in ("levels", "values"), term.parts))
    return parts if prod(part.size for part in parts) > _DENSE_LEVELS else ()


def _entries(term: Term, leading: tuple[Part, ...], rows: Rows) -> tuple[Ints, Floats]:
    """A sparse term's column numbers and values, each of shape (entries in a row, rows)."""
    cell = np.ravel_multi_index([cells(part, rows.data) for part in leading], [part.size for part in leading])
    values = tensor(term.parts[len(leading) :], rows.encoder, rows.data)
    multiplier = arm_multiplier(term.arm, rows.treated)
    return cell * len(values) + np.arange(len(values))[:, None], values if multiplier is None else values * multiplier


def _in_column_order(terms: Sequence[Term], rows: Rows, dense: bool) -> tuple[list[Term], dict[Term, tuple[Part, ...]]]:
    """The dense terms; and the sparse ones, each with its cells' parts, ending with the widest that is cells alone."""
    leading = {term: () if dense else _cell_parts(term, rows.encoder) for term in terms}

    def orthogonal_columns(term: Term) -> int:
        return width(term, rows.encoder) if len(term.parts) <= len(leading[term]) else 0

    wide = sorted((term for term in leading if leading[term]), key=orthogonal_columns)
    return [term for term in leading if not leading[term]], {term: leading[term] for term in wide}


def _write_columns(terms: Mapping[Term, slice], rows: Rows, dense: Floats) -> None:
    """A stretch of rows at a time, so that what a term computes on the way stays in the cache."""
    for start in range(0, len(rows), _WRITTEN_ROWS):
        some = slice(start, start + _WRITTEN_ROWS)
        data, treated = rows.data.view(some), None if rows.treated is None else rows.treated[some]
        for term, span in terms.items():
            dense[span, some] = term_columns(term, rows.encoder, data)
            if (multiplier := arm_multiplier(term.arm, treated)) is not None:
                dense[span, some] *= multiplier


class Design:
    """`terms` are in the order of their columns. The last `diagonal` columns are orthogonal to each other.

    Columns that `earlier`, a design on the same rows, already holds are copied from it. With `takes_over`, its memory
    is used again, and only its `spans` stay valid. With `dense`, no column is sparse.
    """

    spans: dict[Term, slice]
    split: int
    _memory: Floats

    def __init__(
        self,
        terms: Sequence[Term],
        rows: Rows,
        earlier: "Design | None" = None,
        dense: bool = False,
        takes_over: bool = False,
    ) -> None:
        narrow, leading = _in_column_order(terms, rows, dense)
        held = {term: span for term, span in earlier.spans.items() if span.start < earlier.split} if earlier else {}
        if takes_over:
            # Columns that are kept come first, as they were, so that none is overwritten before it has moved.
            narrow.sort(key=lambda term: held[term].start if term in held else np.inf)
        wide = list(leading)
        self.terms = (*narrow, *wide)
        self.widths = np.array([width(term, rows.encoder) for term in self.terms])
        self.diagonal = int(self.widths[-1]) if wide and len(wide[-1].parts) <= len(leading[wide[-1]]) else 0
        ends = np.cumsum(self.widths).tolist()
        self.spans = dict(zip(self.terms, map(slice, [0, *ends], ends), strict=False))
        self.split = int(self.widths[: len(narrow)].sum())

        is_in_place = takes_over and earlier is not None and len(earlier._memory) >= self.split
        if earlier and is_in_place:
            self._memory = earlier._memory
        else:
            # Spare columns cost nothing until they are written.
            self._memory = np.empty((self.split + _SPARE_COLUMNS * takes_over, len(rows)), dtype=np.float32)
        self.dense = self._memory[: self.split]
        for term in narrow:
            if earlier and term in held and not (is_in_place and held[term] == self.spans[term]):
                self._copy(earlier.dense[held[term]], self.spans[term])
        _write_columns({term: self.spans[term] for term in narrow if term not in held}, rows, self.dense)

        self.sparse = None
        if wide:
            entries = {term: _entries(term, leading[term], rows) for term in wide}
            index = np.vstack([entries[term][0] + (self.spans[term].start - self.split) for term in wide])
            values = np.vstack([entries[term][1] for term in wide], dtype=np.float32)
            pointers = np.arange(len(rows) + 1) * len(index)
            shape = (ends[-1] - self.split, len(rows))
            self.sparse = sparse.csc_array((values.T.ravel(), index.T.ravel(), pointers), shape=shape)

    def _copy(self, columns: Floats, span: slice) -> None:
        # One at a time, since NumPy would buffer the whole of a block that overlaps its new place.
        for place, column in enumerate(columns, span.start):
            self.dense[place] = column

    @cached_property
    def groups(self) -> Ints:
        """Each column's term."""
        return np.repeat(np.arange(len(self.terms)), self.widths)

    @cached_property
    def row_squares(self) -> Floats:
        squares = np.einsum("ij,ij->j", self.dense, self.dense)
        return squares if self.sparse is None else squares + self.sparse.power(2).sum(axis=0)

    def load(self, terms: Iterable[Term]) -> int:
        """What these terms cost, in dense columns."""
        spans = (self.spans[term] for term in terms)
        return sum((span.stop - span.start) // (1 if span.start < self.split else _SPARSE_SAVING) for span in spans)

    def predict(self, coefficients: Floats) -> Floats:
        margin = (coefficients[: self.split].astype(np.float32) @ self.dense).astype(float)
        return margin if self.sparse is None else margin + self.sparse.T @ coefficients[self.split :]

    def predict_exactly(self, coefficients: Floats) -> Floats:
        """In double precision, so that a row's margin does not depend on which rows are beside it."""
        margin = np.einsum("i,ij->j", coefficients[: self.split], self.dense)
        return margin if self.sparse is None else margin + self.sparse.T @ coefficients[self.split :]

    def predict_each(self, coefficients: Floats) -> Floats:
        """From the shape (columns, targets) to (rows, targets), in single precision."""
        single = coefficients.astype(np.float32)
        margins = self.dense.T @ single[: self.split]
        return margins if self.sparse is None else margins + self.sparse.T @ single[self.split :]

    def contribution(self, term: Term, coefficients: Floats) -> Floats:
        """One term's share of the margin, from that term's coefficients."""
        span = self.spans[term]
        if span.start < self.split:
            return coefficients.astype(np.float32) @ self.dense[span]
        padded = np.zeros(len(self.groups))
        padded[span] = coefficients
        return self.predict(padded).astype(np.float32)

    def correlate(self, values: Floats) -> Floats:
        dense = (self.dense @ values.astype(np.float32)).astype(float)
        return dense if self.sparse is None else np.concatenate([dense, self.sparse @ values])

    def _weighted_sparse(self, weights: Floats) -> sparse.csc_array:
        assert self.sparse is not None
        values = (self.sparse.data.reshape(len(weights), -1) * weights[:, None]).ravel()
        return sparse.csc_array((values, self.sparse.indices, self.sparse.indptr), shape=self.sparse.shape)

    def _sparse_by_dense(self, dense: Floats, weights: Floats) -> Floats:
        weighted, step = self._weighted_sparse(weights.astype(np.float32)), _SPARSE_BLOCK_ROWS
        if len(weights) <= step:
            return weighted @ dense.T
        parts = [weighted[:, at : at + step] @ dense[:, at : at + step].T for at in range(0, len(weights), step)]
        return np.sum(parts, axis=0, dtype=float)

    def gram(self, weights: Floats) -> Floats:
        """X W Xᵀ, in single precision within a block of rows and double precision across blocks."""
        roots = np.sqrt(weights).astype(np.float32)
        gram = np.zeros((len(self.groups), len(self.groups)))
        dense, rest = slice(self.split), slice(self.split, None)
        for start in range(0, len(weights), _BLOCK_ROWS):
            block = self.dense[:, start : start + _BLOCK_ROWS] * roots[start : start + _BLOCK_ROWS]
            gram[dense, dense] += block @ block.T
        if self.sparse is not None:
            gram[rest, dense] = self._sparse_by_dense(self.dense, weights)
            gram[dense, rest] = gram[rest, dense].T
            gram[rest, rest] = (self._weighted_sparse(weights) @ self.sparse.T).toarray()
        return gram

    def extended_gram(self, earlier: "Design", gram: Floats, weights: Floats) -> Floats:
        """The same, reusing what an earlier design's Gram matrix holds for the same weights."""
        shared = [term for term in self.terms if term in earlier.spans]
        here, there = (
            np.concatenate([np.arange(d.spans[t].start, d.spans[t].stop) for t in shared]) for d in (self, earlier)
        )
        new = np.setdiff1d(np.arange(len(self.groups)), here)
        if _REUSED_ONE_IN * len(new) > len(self.groups) or (len(new) and new[-1] >= self.split):
            return self.gram(weights)
        extended = np.empty((len(self.groups), len(self.groups)))
        extended[np.ix_(here, here)] = gram[np.ix_(there, there)]
        extended[:, new] = self._by_dense(self.dense[new], weights)
        extended[new] = extended[:, new].T
        return extended

    def _by_dense(self, dense: Floats, weights: Floats) -> Floats:
        single, product = weights.astype(np.float32), np.zeros((self.split, len(dense)))
        for start in range(0, len(weights), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            product += self.dense[:, rows] @ (dense[:, rows] * single[rows]).T
        return product if self.sparse is None else np.vstack([product, self._sparse_by_dense(dense, weights)])

    def cross(self, other: "Design", weights: Floats) -> Floats:
        """X W Zᵀ, for another design Z on the same rows."""
        cross = np.empty((len(self.groups), len(other.groups)))
        cross[:, : other.split] = self._by_dense(other.dense, weights)
        if other.sparse is not None:
            cross[: self.split, other.split :] = other._sparse_by_dense(self.dense, weights).T
        if self.sparse is not None and other.sparse is not None:
            cross[self.split :, other.split :] = (self._weighted_sparse(weights) @ other.sparse.T).toarray()
        return cross
