"""A fit's out-of-fold predictions as a table."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from oddshift.estimation.axes import with_reference
from oddshift.estimation.columns import Floats
from oddshift.services.fits.opened import OpenFit
from oddshift.services.fits.sharded.predicting import are_tied
from oddshift.services.shared.context import Context
from oddshift.services.shared.memory import rows_at_once
from oddshift.services.studies.kinds import open_fit
from oddshift.services.support import Option


def _predictions(opened: OpenFit) -> dict[str, Floats | None]:
    seen, nuisances = opened.fitted.sample.observations, opened.fitted.sample.nuisances
    columns: dict[str, Floats | None] = {**opened.arms.unlabelled_predictions(nuisances)}
    has_every_chance = opened.capabilities.allows(Option.INCREMENTAL_POLICY)
    chances = opened.arms.labelled(list(with_reference(nuisances.propensities))) if has_every_chance else None
    for prefix, by_level in (("propensity", chances), ("mu", opened.arms.labelled(nuisances.means))):
        columns |= {f"{prefix}_{level}": values for level, values in (by_level or {}).items()}
    return columns | {"logged": seen.logged, "observed": nuisances.observed, "count": seen.counts}


def is_put_back_in_order(opened: OpenFit) -> bool:
    """Shards that were dealt by cluster are, for a download, unless they are too large to hold together."""
    return opened.shard_count > 1 and are_tied(opened) and opened.dataset.rows <= rows_at_once()


def in_order_of_rows(opened: OpenFit, by_shard: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    if is_put_back_in_order(opened):
        yield pl.concat(by_shard, how="diagonal").sort("row", maintain_order=True)
    else:
        yield from by_shard


def _lines(opened: OpenFit, repeat: int) -> pl.DataFrame:
    folds = opened.fitted.folds
    repeats = np.array(repeat) if len(folds) > 1 else None
    columns = {"row": opened.dataset_rows, "fold": folds, **_predictions(opened), "repeat": repeats}
    columns |= opened.download_columns()
    order = opened.download_order()
    present = {name: np.broadcast_to(part, folds.shape) for name, part in columns.items() if part is not None}
    return pl.DataFrame({name: part[repeat, order] for name, part in present.items()})


def nuisance_tables(context: Context, fit_id: str) -> Iterator[pl.DataFrame]:
    """The parts of a table with one line for each row used, and for each repeat where there are several."""
    opened = open_fit(context, fit_id)
    for repeat in range(opened.fit.repeats):
        yield from in_order_of_rows(opened, (_lines(shard, repeat) for shard in opened.shards()))
