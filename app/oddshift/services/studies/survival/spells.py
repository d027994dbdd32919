"""Notices a table with several rows for a person, each of which starts where the last one stopped."""

from collections.abc import Iterator

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.estimation.survival.follow_up import CENSORED
from oddshift.notices import Notice, Remedy, quoted
from oddshift.schemas.survival import Survival
from oddshift.services.datasets.table import StoredTable

# Of all rows, this share must carry on from the row above. Chance gives far fewer.
_CARRYING_ON, _LEAST_ROWS = 0.1, 10
# Against how often a row starts where a far one stops, which is chance alone.
_TIMES_CHANCE = 3


def spell_warnings(table: StoredTable, asked: Survival, ending: Ints) -> Iterator[Notice]:
    """`ending` is for every row of the dataset."""
    if asked.start is None:
        return
    columns = table.frame(asked.columns)
    start, stop = np.asarray(columns[asked.start]), np.asarray(columns[asked.time])
    carrying_on = int(((start[1:] == stop[:-1]) & (ending[:-1] == CENSORED)).sum())
    by_chance = int(((start == np.roll(stop, len(stop) // 2)) & (np.roll(ending, len(stop) // 2) == CENSORED)).sum())
    if carrying_on >= max(_LEAST_ROWS, _CARRYING_ON * len(stop), _TIMES_CHANCE * by_chance):
        yield Notice(
            "rows_are_spells",
            f"In {carrying_on:,} rows, {quoted(asked.start)} is the {quoted(asked.time)} of the row above, as when one "
            "person's follow-up is cut into spells. Each row was taken as a person whose clock starts afresh. Give "
            "one row for each person or, if the treatment changes, use over_time.",
            Remedy("/survival/start"),
        )
