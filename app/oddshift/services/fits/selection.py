"""The rows of a study: those that its request offers, and those that it uses."""

from dataclasses import dataclass, field

from oddshift.estimation.columns import Floats, Ints
from oddshift.estimation.observations import Observations
from oddshift.notices import Notice
from oddshift.schemas.fits import LeftOut, RowsLeftOut
from oddshift.services.fits.arms import Arms
from oddshift.services.fits.ledger import Ledger
from oddshift.services.studies.over_time.layout import Layout


@dataclass(frozen=True)
class Offer:
    """`rows` meet `where`, and have one of the arms or a blank treatment.

    `taken` and `outcome` are for every row of the dataset. `taken` is −1 where a row has none of the arms.
    """

    rows: Ints
    arms: Arms
    taken: Ints
    outcome: Floats
    outcome_level: str | None
    by_condition: list[LeftOut]
    ledger: Ledger
    warnings: list[Notice]


@dataclass(frozen=True)
class StudyRows:
    """A row of a table of counts is in `rows` several times. The last two fields are for a study over time."""

    rows: Ints
    observations: Observations
    offer: Offer
    left_out: list[RowsLeftOut]
    warnings: list[Notice]
    layout: Layout | None = None
    carried_forward: list[str] = field(default_factory=list)

    @property
    def arms(self) -> Arms:
        return self.offer.arms
