"""The rows of a study: those that its request offers, and those that it uses."""

from dataclasses import dataclass
from typing import NamedTuple

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice
from oddshift.schemas.fits import LeftOut, RowsLeftOut
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.ledger import Ledger


class Role(NamedTuple):
    """A use that a request makes of a column, with the pointer to its field."""

    pointer: str
    column: str
    in_words: str


@dataclass(frozen=True)
class Reading:
    """How the outcome was read, for every row of the dataset. `level` is the one that counts as 1, if it has levels."""

    outcome: Floats
    level: str | None
    warnings: list[Notice]


@dataclass(frozen=True)
class Offer:
    """`rows` meet `where`, and have one of the arms or a blank treatment.

    `taken` is for every row of the dataset, and is −1 where a row has none of the arms.
    """

    rows: Ints
    arms: Arms
    taken: Ints
    reading: Reading
    by_condition: list[LeftOut]
    ledger: Ledger
    warnings: list[Notice]

    @property
    def outcome(self) -> Floats:
        return self.reading.outcome


@dataclass(frozen=True)
class StudyRows:
    """A row of a table of counts is in `rows` several times."""

    rows: Ints
    observations: Observations
    offer: Offer
    left_out: list[RowsLeftOut]
    warnings: list[Notice]

    @property
    def arms(self) -> Arms:
        return self.offer.arms
