"""What all resources share, and what jobs add: waiting, progress, cancelling, reports and their parts."""

import os
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self
from urllib.parse import quote

from oddshift.client.columns import with_column_names
from oddshift.client.display import Columns, Tabular, as_html
from oddshift.client.errors import JobError, OddshiftError, Remedy, warn
from oddshift.client.fields import Fields
from oddshift.client.progress import progress_bar
from oddshift.client.transport import Transport, new_key

if TYPE_CHECKING:
    import polars as pl


def table_path(path: str | os.PathLike[str]) -> Path:
    """Checked before the work, which may be long."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in (".parquet", ".csv"):
        raise ValueError(f"The file must end in .parquet or .csv, and {file.name!r} does not")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {file.parent}")
    return file


class Resource(Tabular):
    _collection: ClassVar[str]

    def __init__(self, transport: Transport, data: dict[str, Any]) -> None:
        super().__init__(data)
        self._transport = transport

    @property
    def _path(self) -> str:
        return f"{self._collection}/{self._data['id']}"

    def __repr__(self) -> str:
        return " ".join(filter(None, (type(self).__name__, self._data["id"], self._data.get("status"))))

    def delete(self, cascade: bool = False) -> None:
        """`cascade` also deletes whatever needs it."""
        try:
            self._transport.send("DELETE", self._path, params={"cascade": cascade})
        except OddshiftError as error:
            # The answer to an earlier try may have been lost.
            if error.code != "not_found":
                raise


class Job(Resource):
    _has_warned = False

    @classmethod
    def _submit(cls, transport: Transport, body: dict[str, Any], wait: bool) -> Self:
        def submitted() -> Any:
            return cls(transport, transport.json("POST", cls._collection, request, headers=headers))

        request = with_column_names(body)
        headers = new_key() | {"Prefer": "respond-async"}
        try:
            job: Self = submitted()
        except KeyboardInterrupt:
            # The request may have arrived, and only its key can find the job.
            with suppress(OddshiftError):
                submitted().cancel()
            raise
        return job.wait() if wait else job

    @property
    def done(self) -> bool:
        """As of the last `refresh` or `wait`."""
        return self._data["status"] not in ("queued", "running")

    def refresh(self) -> Self:
        self._data = self._transport.json("GET", self._path)
        return self

    def cancel(self) -> Self:
        self._data = self._transport.json("POST", f"{self._path}/cancel")
        return self

    def _follow(self) -> None:
        with progress_bar(type(self).__name__, 1.0, self._transport.progress) as bar:
            while not self.done:
                bar.n = self._data["progress"]["fraction"]
                bar.set_postfix_str(self._data["progress"]["stage"])
                self._data = self._transport.json("GET", self._path, params={"wait": 30 if bar.disable else 1})

    def wait(self) -> Self:
        """Blocks until the job has succeeded, or raises `JobError`. Ctrl-C cancels it."""
        try:
            if not self.done:
                self._follow()
        except KeyboardInterrupt:
            with suppress(OddshiftError):
                self.cancel()
            raise
        if self._data["status"] != "succeeded":
            error = self._data["error"] or {"code": "cancelled", "detail": f"{self._data['id']} was cancelled."}
            raise JobError(error["code"], error["detail"], remedy=Remedy.within(error))
        if not self._has_warned:
            self._has_warned = True
            self._warn()
        return self

    def _warn(self) -> None:
        """A fit's warnings travel with its results, but are raised with those only if they have not been already."""
        raised = self._transport.fit_warnings.get(self._data["fit_id"], set())
        warn(notice for notice in self._notices() if notice.message not in raised)

    def finding(self) -> Fields:
        """What its report opens with: a `headline`, a `sentence` and some `notes`."""
        return Fields(self._transport.json("GET", f"{self.wait()._path}/finding"))

    def report(self, **options: Any) -> str:
        """One HTML page that needs nothing else. A fit's takes the `weighting` whose balance it draws."""
        return self._transport.send("GET", f"{self.wait()._path}/report", params=options).text

    def save_report(self, path: str | os.PathLike[str], **options: Any) -> Path:
        (file := Path(path).expanduser()).write_text(self.report(**options), encoding="utf-8")
        return file

    def figures(self) -> dict[str, str]:
        """What each of the report's figures shows, by its name."""
        items = self._transport.json("GET", f"{self.wait()._path}/figures")["items"]
        return {item["name"]: item["description"] for item in items}

    def save_figure(self, name: str, path: str | os.PathLike[str]) -> Path:
        """The path ends in .svg, .pdf or .png."""
        file = Path(path).expanduser()
        if file.suffix.lower() not in (".svg", ".pdf", ".png"):
            raise ValueError(f"A figure's file must end in .svg, .pdf or .png, and {file.name!r} does not")
        figure = f"{self.wait()._path}/figures/{quote(name, safe='')}"
        file.write_bytes(self._transport.download(figure, {"format": file.suffix.lower().removeprefix(".")}))
        return file

    def methods(self) -> str:
        """A paragraph for a paper that says what was done, and then its references."""
        return self._transport.send("GET", f"{self.wait()._path}/methods").text

    def _download(self, part: str, **options: Any) -> bytes:
        query = {name: value for name, value in options.items() if value is not None}
        return self._transport.download(f"{self.wait()._path}/{part}", query)

    def _save(self, part: str, path: str | os.PathLike[str], **options: Any) -> Path:
        file = table_path(path)
        query = {name: value for name, value in options.items() if value is not None}
        self._transport.save(f"{self.wait()._path}/{part}", query | {"format": file.suffix.lower()[1:]}, file)
        return file

    def _frame(self, part: str, **options: Any) -> "pl.DataFrame":
        import polars as pl

        return pl.read_parquet(BytesIO(self._download(part, format="parquet", **options)))

    def _table(self, part: str | None) -> Columns:
        return super(Job, self.wait())._table(part)

    def _repr_html_(self) -> str:
        return super()._repr_html_() if self._data["status"] == "succeeded" else as_html(repr(self), {}, [])
