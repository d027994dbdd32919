"""Checks that every row's artifacts exist and open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sqlalchemy as sa

from oddshift.errors import OddshiftError
from oddshift.maintenance.rows import existing_database, identity_of, ids_in
from oddshift.schemas.fits import FitResult
from oddshift.services.fits.arms import levels_of
from oddshift.services.shared.records import DATASETS, FITS, Kind, R
from oddshift.settings import Settings
from oddshift.startup import explained, open_storage
from oddshift.storage import schema
from oddshift.storage.artifacts import ArtifactStore, cells_key, folder_of, table_key
from oddshift.storage.fit_files import FitFiles, distinct_rows
from oddshift.storage.ownership import foreign_store

_READ_CELLS = 20_000_000


@dataclass(frozen=True)
class Findings:
    """`faults` says what is wrong with each artifact, by its key, which holds its resource's id."""

    datasets: int
    fits: int
    faults: dict[str, str]


def succeeded_fits(database: sa.Engine) -> set[str]:
    with database.connect() as connection:
        return set(connection.scalars(sa.select(schema.fits.c.id).where(schema.fits.c.status == "succeeded")))


def _load(database: sa.Engine, kind: Kind[R], resource_id: str) -> R | None:
    with database.connect() as connection:
        row = connection.execute(sa.select(kind.table).where(kind.table.c.id == resource_id)).mappings().first()
    return kind.resource(row) if row else None


def _require_rows(found: int, stored: int) -> None:
    if found != stored:
        raise ValueError(f"it has {found:,} rows, not {stored:,}")


def _read_table(store: ArtifactStore, key: str, names: list[str] | None, rows: int) -> None:
    names = names or store.column_names(key)
    step = max(1, _READ_CELLS // max(rows, 1))
    for start in range(0, len(names), step):
        _require_rows(len(store.get_frame(key, names[start : start + step])), rows)


def _read_fitted_rows(files: FitFiles, result: FitResult) -> None:
    _require_rows(distinct_rows(files.load_rows(levels_of(result)).rows), result.rows_used)


def _readers(database: sa.Engine, store: ArtifactStore, resource_id: str) -> Iterator[tuple[str, Callable[[], object]]]:
    """Each artifact's key, and a function that opens it."""
    if dataset := _load(database, DATASETS, resource_id):
        names, key = [column.name for column in dataset.columns], table_key(dataset.id)
        yield key, partial(_read_table, store, key, names, dataset.rows)
        if dataset.has_cell_file:
            yield cells_key(dataset.id), partial(_read_table, store, cells_key(dataset.id), None, dataset.rows)
    elif (fit := _load(database, FITS, resource_id)) and (result := fit.result):
        files, folder = FitFiles(store, fit.id), folder_of("fits", fit.id)
        yield f"{folder}/rows.parquet", partial(_read_fitted_rows, files, result)
        if fit.over_time:
            key = f"{folder}/periods.parquet"
            yield key, partial(_read_table, store, key, None, result.rows_used)
        for repeat, fold in ((repeat, fold) for repeat in range(fit.repeats) for fold in range(fit.folds)):
            yield f"{folder}/models/{repeat}-{fold}.json", partial(files.load_model, repeat, fold)
        for key in sorted(store.keys(f"{folder}/nested")):
            yield key, partial(store.get_json if key.endswith(".json") else store.get_frame, key)


def find_faults(database: sa.Engine, store: ArtifactStore) -> Findings:
    datasets, fits = ids_in(database, schema.datasets), succeeded_fits(database)
    faults: dict[str, str] = {}
    for resource_id in sorted(datasets | fits):
        for key, read in _readers(database, store, resource_id):
            try:
                read()
            # A damaged file can fail in any way. A store that is down fails again below, and ends the check.
            except Exception as error:
                cause = error.cause if isinstance(error, OddshiftError) else f"{type(error).__name__}: {error}"
                faults[key] = f"does not open ({cause})" if store.has(key) else "is missing"
    # What was deleted meanwhile is no fault.
    still = ids_in(database, schema.datasets) | succeeded_fits(database)
    return Findings(
        len(datasets), len(fits), {key: fault for key, fault in faults.items() if key.split("/")[2] in still}
    )


def own_store(settings: Settings, database: sa.Engine) -> ArtifactStore:
    store = ArtifactStore(settings.artifacts, create=False)
    with database.connect() as connection:
        identity = identity_of(connection)
    if identity and identity.has_store and identity.id not in store.owners():
        raise foreign_store(store)
    return store


def check(settings: Settings, adopt_store: bool) -> Findings:
    with explained():
        database = existing_database(settings)
        store = open_storage(settings, adopt=True)[1] if adopt_store else own_store(settings, database)
        return find_faults(database, store)
