"""Checks that every row's artifacts exist, match their digests and open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import sqlalchemy as sa

from oddshift.errors import OddshiftError
from oddshift.maintenance.rows import existing_database, identity_of, ids_in, jobs_in
from oddshift.schemas.datasets import Dataset
from oddshift.schemas.fits import Fit, FitResult
from oddshift.services.effects.predictions import shards_of_rows
from oddshift.services.fits.arms import levels_of
from oddshift.services.fits.scopes import copy_in
from oddshift.services.shared.jobs import UNFINISHED
from oddshift.services.shared.records import DATASETS, EFFECTS, FITS, SCORINGS, Kind, R
from oddshift.services.studies.kinds import kind_of
from oddshift.settings import Settings
from oddshift.startup import explained, open_storage
from oddshift.storage import schema
from oddshift.storage.artifacts import DIGESTS_SINCE, ArtifactStore, cells_key, folder_of, scores_key, table_key
from oddshift.storage.effect_files import EffectFiles
from oddshift.storage.fit_files import FitFiles, distinct_rows
from oddshift.storage.ownership import foreign_store
from oddshift.storage.shard_files import ShardFiles
from oddshift.storage.sharded_fit_files import SAMPLE_FOLDER, layout_key, load_layout, shard_folder

_READ_CELLS = 20_000_000
_RENEW = "see `oddshift check --renew-digests`"

Readers = Iterator[tuple[str, Callable[[], object]]]


@dataclass(frozen=True)
class Findings:
    """`faults` says what is wrong with each artifact, by its key, which holds its resource's id.

    `recorded` counts the artifacts that were given a digest, and `unrecorded` those for which it could not be written.
    """

    datasets: int
    fits: int
    faults: dict[str, str]
    recorded: int = 0
    unrecorded: int = 0


def succeeded_fits(database: sa.Engine) -> set[str]:
    return set(jobs_in(database, schema.fits, "succeeded"))


def _load(database: sa.Engine, kind: Kind[R], resource_id: str) -> R | None:
    # An older release's database lacks the newer kinds' tables, and has none of their ids.
    if not resource_id.startswith(f"{kind.prefix}_"):
        return None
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


def _read_fitted_rows(files: FitFiles, result: FitResult, rows: int) -> None:
    _require_rows(distinct_rows(files.load_rows(levels_of(result)).rows), rows)


def _effect_readers(database: sa.Engine, store: ArtifactStore, effects_id: str) -> Readers:
    files, job = EffectFiles(store, effects_id), _load(database, EFFECTS, effects_id)
    yield files.models_key, files.load_models
    if job and (fit := _load(database, FITS, job.fit_id)) and fit.result:
        for shard in shards_of_rows(fit.result):
            yield files.rows_key(shard), partial(files.load_rows, shard)


def _model_readers(store: ArtifactStore, fit: Fit, result: FitResult) -> Readers:
    files, folder = FitFiles(store, fit.id), folder_of("fits", fit.id)
    by_folder = {f"{folder}/others/{index}": files.of_other(index) for index in range(len(result.other_outcomes))}
    for own_folder, own in ({folder: files} | by_folder).items():
        for repeat, fold in product(range(fit.repeats), range(fit.folds)):
            yield f"{own_folder}/models/{repeat}-{fold}.json", partial(own.load_model, repeat, fold)
    for name, read in kind_of(fit).further_files(files, result):
        yield f"{folder}/{name}", read


def _line_readers(store: ArtifactStore, files: FitFiles, fit: Fit, result: FitResult, rows: int) -> Readers:
    """The files with a line for each of so many rows."""
    for own in (files, *map(files.of_other, range(len(result.other_outcomes)))):
        yield own.lines_key("rows.parquet"), partial(_read_fitted_rows, own, result, rows)
    for key in map(files.lines_key, kind_of(fit).further_tables):
        yield key, partial(_read_table, store, key, None, rows)


def _shard_readers(store: ArtifactStore, fit: Fit, result: FitResult, dataset: Dataset) -> Readers:
    assert result.sample is not None
    read_layout = partial(load_layout, store, fit.id)
    yield layout_key(fit.id), read_layout
    if fault_in(store, layout_key(fit.id), read_layout):
        return
    layout = read_layout()
    used = {SAMPLE_FOLDER: result.sample.rows} | {shard_folder(shard.number): shard.rows for shard in layout.shards}
    copied = {SAMPLE_FOLDER: layout.sample_table_rows}
    copied |= {shard_folder(shard.number): shard.rows for shard in layout.shards if shard.span is None}
    for folder, rows in used.items():
        yield from _line_readers(store, FitFiles(store, fit.id, lines=folder), fit, result, rows)
    for folder, rows in copied.items():
        copy = copy_in(store, dataset, fit.id, folder)
        for key in (copy.origin_key, *copy.column_keys()):
            yield key, partial(_read_table, store, key, None, rows)


def _dataset_shard_readers(store: ArtifactStore, dataset_id: str, index_name: str) -> Readers:
    files = ShardFiles(store, dataset_id)
    index_key, load_index = files.index_key(index_name), partial(files.load_index, index_name)
    yield index_key, load_index
    if fault_in(store, index_key, load_index):
        return
    index = load_index()
    for shard in index.shards:
        table, cells = files.table_key(shard.name), files.cells_key(shard.name)
        yield table, partial(_read_table, store, table, list(index.types), shard.rows)
        if shard.cells:
            yield cells, partial(_read_table, store, cells, list(shard.cells.values()), shard.rows)


def _readers(database: sa.Engine, store: ArtifactStore, resource_id: str) -> Readers:
    """The key of each artifact that a dataset or a finished job must have, and a function that opens it."""
    if resource_id.startswith(f"{EFFECTS.prefix}_"):
        yield from _effect_readers(database, store, resource_id)
    elif (scoring := _load(database, SCORINGS, resource_id)) and scoring.result:
        for key in (scores_key(scoring.id, shard) for shard in range(scoring.result.shards)):
            yield key, partial(store.get_frame, key)
    elif (dataset := _load(database, DATASETS, resource_id)) and dataset.shard_index:
        yield from _dataset_shard_readers(store, dataset.id, dataset.shard_index)
    elif dataset:
        names, key = [column.name for column in dataset.columns], table_key(dataset.id)
        yield key, partial(_read_table, store, key, names, dataset.rows)
        if dataset.has_cell_file:
            yield cells_key(dataset.id), partial(_read_table, store, cells_key(dataset.id), None, dataset.rows)
    elif (fit := _load(database, FITS, resource_id)) and (result := fit.result):
        yield from _model_readers(store, fit, result)
        if result.sample is None:
            yield from _line_readers(
                store, FitFiles(store, fit.id), fit, result, kind_of(fit).rows_with_predictions(result)
            )
        elif dataset := _load(database, DATASETS, fit.dataset_id):
            yield from _shard_readers(store, fit, result, dataset)


def _formats(database: sa.Engine) -> dict[str, int]:
    """The format of each folder that is in use: those of datasets, of fits that have not failed, and of other jobs."""
    with database.connect() as connection:
        rows = connection.execute(sa.select(schema.datasets.c.id, schema.datasets.c.format_version))
        of_datasets = {row.id: row.format_version for row in rows}
    in_use = {
        "datasets": of_datasets,
        "fits": jobs_in(database, schema.fits, "succeeded", *UNFINISHED),
        "effects": jobs_in(database, schema.effects, "succeeded"),
        "scorings": jobs_in(database, schema.scorings, "succeeded"),
    }
    return {folder_of(table, name): version for table, formats in in_use.items() for name, version in formats.items()}


def fault_in(store: ArtifactStore, key: str, read: Callable[[], object]) -> str | None:
    """What is wrong with an artifact, if `read` fails on it."""
    try:
        read()
    # An old file that is damaged can fail in any way. A store that is down fails again below, and ends the check.
    except Exception as error:
        cause = str(error.cause) if isinstance(error, OddshiftError) else f"{type(error).__name__}: {error}"
        return f"does not open ({cause.removeprefix(f'{key}: ')})" if store.has(key) else "is missing"
    return None


class _Inspection:
    """`record` gives old artifacts their digests. `renew` does so too where a record is lost or damaged."""

    def __init__(self, database: sa.Engine, store: ArtifactStore, record: bool, renew: bool) -> None:
        self._database, self._store, self._record, self._renew = database, store, record, renew
        self.faults: dict[str, str] = {}
        self.recorded = self.unrecorded = 0

    def _give_digest(self, key: str) -> None:
        try:
            self._store.record_digest(key)
            self.recorded += 1
        except OddshiftError:
            # A store that may only be read can still be checked.
            self.unrecorded += 1

    def _artifact(self, key: str, read: Callable[[], object], is_old: bool, is_finished: bool) -> str | None:
        store = self._store
        digests = store.digests(key)
        if digests == [] and self._renew and store.has(key):
            self._give_digest(key)
        elif digests == [] and store.has(key):
            return f"has a damaged digest record, so it cannot be verified ({_RENEW})"
        if fault := fault_in(store, key, partial(store.verify, key)) or fault_in(store, key, read):
            return fault
        if digests is None and not (is_old or self._renew):
            return f"has lost its digest, so it cannot be verified ({_RENEW})"
        # An older release may still be writing an unfinished fit's files.
        if digests is None and self._record and (is_finished or not is_old):
            self._give_digest(key)
        return None

    def folder(self, folder: str, format_version: int) -> None:
        readers = dict(_readers(self._database, self._store, folder.rpartition("/")[2]))
        is_finished = bool(readers)
        others = {
            key for key in self._store.keys(folder) if is_artifact(key) and not (is_finished and "/parts/" in key)
        }
        for key in sorted(readers.keys() | others):
            read = readers.get(key) or partial(
                self._store.get_json if key.endswith(".json") else self._store.get_frame, key
            )
            fault = self._artifact(key, read, format_version < DIGESTS_SINCE, is_finished)
            # A fit's parts go as it finishes.
            if fault and (key in readers or self._store.has(key)):
                self.faults[key] = fault


def is_artifact(key: str) -> bool:
    """As opposed to a file that another program left in the store."""
    return key.endswith((".parquet", ".json")) and not key.rpartition("/")[2].startswith(".")


def find_faults(database: sa.Engine, store: ArtifactStore, record: bool = False, renew: bool = False) -> Findings:
    """Writes nothing, unless it is to `record` the digests of old artifacts or to `renew` lost ones."""
    datasets, fits = ids_in(database, schema.datasets), succeeded_fits(database)
    inspection = _Inspection(database, store, record, renew)
    for folder, format_version in sorted(_formats(database).items()):
        inspection.folder(folder, format_version)
    # What was deleted meanwhile is no fault.
    still = _formats(database)
    faults = {key: fault for key, fault in inspection.faults.items() if folder_holding(key) in still}
    return Findings(len(datasets), len(fits), faults, inspection.recorded, inspection.unrecorded)


def folder_holding(key: str) -> str:
    return "/".join(key.split("/")[:3])


def own_store(settings: Settings, database: sa.Engine) -> ArtifactStore:
    store = ArtifactStore(settings.artifacts, create=False)
    with database.connect() as connection:
        identity = identity_of(connection)
    if identity and identity.has_store and identity.id not in store.owners():
        raise foreign_store(store)
    return store


def check(settings: Settings, adopt_store: bool, renew_digests: bool = False) -> Findings:
    with explained():
        database = existing_database(settings)
        store = open_storage(settings, adopt=True)[1] if adopt_store else own_store(settings, database)
        return find_faults(database, store, record=True, renew=renew_digests)
