"""A policy from a bundle."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from oddshift import errors
from oddshift.client.columns import with_column_names
from oddshift.client.errors import OddshiftError, OddshiftWarning, Remedy, warn
from oddshift.client.frames import Source, is_pandas, opened, without_nan
from oddshift.client.pieces import pieces_of
from oddshift.client.scores import Scores
from oddshift.client.stored import table_path
from oddshift.client.transport import as_json
from oddshift.notices import Notice, quoted
from oddshift.offline.files import as_table, files_in_parts, write_whole
from oddshift.schemas.bundles import MAX_BUNDLE_BYTES
from oddshift.schemas.datasets import ReadOptions
from oddshift.schemas.policies import Drawing, ScoreRequest
from oddshift.services.bundles.reading import read_bundle
from oddshift.services.scores import shapes
from oddshift.services.scores.scorer import ScoredRows
from oddshift.services.shards.spans import merged_warnings, saying_where
from oddshift.tables.outgoing import file_chunks

_ESCAPED = "A spreadsheet could take some ids for formulas, so CSV puts an apostrophe before them. Parquet does not."


@contextmanager
def as_the_client_raises() -> Iterator[None]:
    try:
        yield
    except errors.OddshiftError as error:
        remedy = Remedy(error.remedy.pointer, error.remedy.value) if error.remedy else None
        fields = [{"pointer": error.pointer, "detail": error.detail}] if error.pointer else []
        raise OddshiftError(error.code, error.detail, error.status, fields, remedy) from None
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        where, what = ".".join(map(str, first["loc"][:3])), first["msg"].removeprefix("Value error, ")
        raise OddshiftError("invalid_request", f"{where}: {what}" if where else what, 422) from None


class LoadedPolicy:
    """`columns` are those that rows must have, and `arms` has the reference first. Threads can share one."""

    def __init__(self, content: bytes) -> None:
        with as_the_client_raises():
            bundle = read_bundle(content)
        self._scorer = scorer = bundle.scorer
        self.name, self.arms = bundle.name, list(scorer.study.arms.levels)
        self.spec: dict[str, Any] = scorer.spec.model_dump(mode="json")
        self.columns = list(dict.fromkeys([*scorer.study.propensity_columns, *(use.column for use in scorer.uses())]))

    def __repr__(self) -> str:
        return f"LoadedPolicy {self.name or self.spec['type']!r}"

    def _scored(self, rows: Any, fields: dict[str, Any]) -> ScoredRows:
        scorer, fields = self._scorer, with_column_names(fields)
        with as_the_client_raises():
            if isinstance(rows, list):
                request = ScoreRequest.model_validate(
                    json.loads(as_json(fields | {"rows": list(map(without_nan, rows))}))
                )
                return scorer.score(scorer.new_rows(request.rows or [], request.labelled, "/rows"), request)
            with opened(rows) as source:
                return self._scored_file(source, fields)

    def _scored_file(
        self, source: Source, fields: dict[str, Any], place: tuple[str, int] | None = None, first_row: int = 0
    ) -> ScoredRows:
        reading = {name: value for name, value in fields.items() if name in ReadOptions.model_fields}
        drawing = {name: value for name, value in fields.items() if name not in reading}
        scorer, asked = self._scorer, Drawing.model_validate(json.loads(as_json(drawing)))
        with as_table(source, reading, scorer.study, place) as table:
            scored = scorer.score(scorer.new_rows(table, asked.labelled, "/rows"), asked, first_row)
        # There was no upload to warn of the file, so whatever is not about another column is said here.
        unread = [f"'{name}'" for name in table.columns if name not in self.columns]
        of_file = [each for each in table.dataset.warnings if not any(name in each.message for name in unread)]
        return replace(scored, warnings=[*(Notice(each.code, each.message) for each in of_file), *scored.warnings])

    def _scored_parts(self, rows: Any, fields: dict[str, Any]) -> Iterator[ScoredRows]:
        """A folder goes a file at a time, and a large Parquet file a piece at a time."""
        if (files := files_in_parts(rows)) is None:
            yield self._scored(rows, fields)
            return
        fields, done = with_column_names(fields), 0
        for piece in pieces_of([file for file in files if file.rows]):
            with piece.content, as_the_client_raises(), saying_where(quoted(piece.name, 200)):
                yield self._scored_file(Source(piece.content), fields, (piece.name, piece.first_row), done)
            done += piece.rows

    def _tables(self, rows: Any, fields: dict[str, Any], is_for_csv: bool) -> Iterator[pl.DataFrame]:
        """The scores, a part at a time. Their warnings are issued after the last."""
        by_part: list[list[Notice]] = []
        spans: list[slice] = []
        escaped = 0
        for scored in self._scored_parts(rows, fields):
            table, start = shapes.as_table(scored), spans[-1].stop if spans else 0
            spans.append(slice(start, start + len(table)))
            by_part.append(scored.warnings)
            escaped += shapes.escaped_ids(scored) if is_for_csv else 0
            yield table.with_columns(pl.col("row") + start)
        warn(OddshiftWarning(notice.code, notice.message) for notice in merged_warnings(by_part, spans))
        warn([OddshiftWarning("ids_escaped", _ESCAPED)] if escaped else [])

    def save_scores(self, rows: Any, path: str | os.PathLike[str], **fields: Any) -> Path:
        """Writes the scores to a .parquet or .csv file. The rows may be a folder of Parquet files, of any size."""
        file = table_path(path)
        is_csv = file.suffix.lower() == ".csv"
        write_whole(file, file_chunks(self._tables(rows, fields, is_csv), "csv" if is_csv else "parquet"))
        return file

    def score(self, rows: Any, **fields: Any) -> Scores:
        """Gives the server's scores for a frame, a file or a list of rows.

        `fields` are `id_column`, `seed`, `draw`, `holdout` and `labelled`, and the options for reading a file.
        """
        scored = self._scored(rows, fields)
        data = shapes.as_lists(scored) | {"warnings": list(map(asdict, scored.warnings))}
        scores = Scores(data, rows.index if is_pandas(rows) else None)
        warn(scores._notices())
        return scores


def load_policy(path: str | os.PathLike[str]) -> LoadedPolicy:
    """Checks a bundle and opens it. Nothing in it is run."""
    with Path(path).expanduser().open("rb") as file:
        return LoadedPolicy(file.read(MAX_BUNDLE_BYTES + 1))
