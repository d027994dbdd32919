"""Checks that an additive model from outside has the shapes that it claims, before any matrix is built from it."""

from collections.abc import Iterable, Iterator

from oddshift.nuisance.encoding import Encoded, Encoder
from oddshift.nuisance.learners.additive import AdditiveModel
from oddshift.nuisance.learners.bases import tensor, term_columns
from oddshift.nuisance.learners.terms import Part, Term, width

# Each column takes 64 kB while rows are scored.
_MAX_COLUMNS = 12_000
_MAX_NESTING = 4


def _nested(terms: Iterable[Term], depth: int = 0) -> Iterator[Term]:
    """The terms, after those that they are made from."""
    for term in terms:
        if depth > _MAX_NESTING:
            raise ValueError("its terms nest too deeply")
        for part in term.parts:
            yield from _nested(part.inputs, depth + 1)
        yield term


def _check_part(part: Part, encoder: Encoder, probe: Encoded) -> None:
    is_bounded = part.basis == "among" or len(part.points) <= part.size * len(part.axes)
    if not is_bounded or tensor((part,), encoder, probe).shape != (part.size, len(probe)):
        raise ValueError("a term has not as many columns as it says")
    if part.basis == "levels" and part.size != encoder.categories[part.axes[0] - len(encoder.numbers)].size:
        raise ValueError("a term has not as many levels as its column")
    if part.basis == "values" and len(part.points) >= part.size:
        raise ValueError("a term lists too many values")


def check_terms(model: AdditiveModel, encoder: Encoder, probe: Encoded) -> None:
    """Raises a ValueError or an IndexError. `probe` is a row to try the terms on."""
    terms = list(_nested(model.terms))
    if sum(width(term, encoder) for term in terms) > _MAX_COLUMNS:
        raise ValueError(f"a model has over {_MAX_COLUMNS:,} columns")
    if len(set(model.terms)) < len(model.terms):
        raise ValueError("a model has a term twice")
    if [len(own) for own in model.coefficients] != [width(term, encoder) for term in model.terms]:
        raise ValueError("a model's coefficients do not match its terms")
    for term in terms:
        if term.parts and term.kind != "block":
            raise ValueError("a term has parts that it cannot use")
        for part in term.parts:
            _check_part(part, encoder, probe)
        if term_columns(term, encoder, probe).shape != (width(term, encoder), len(probe)):
            raise ValueError("a term has not as many columns as it says")
