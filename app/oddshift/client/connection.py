"""The way in."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from oddshift.client.audit import Audit
from oddshift.client.effects import Effects
from oddshift.client.errors import OddshiftError, warn
from oddshift.client.frames import Table
from oddshift.client.private import PrivateServer
from oddshift.client.resources import Dataset, Evaluation, Fit, Optimization, Policy
from oddshift.client.scoring import Scoring
from oddshift.client.stored import Resource
from oddshift.client.transport import DEFAULT_TIMEOUT, Transport, new_key
from oddshift.client.uploads import upload

_KINDS: dict[str, type[Resource]] = {
    "ds": Dataset,
    "fit": Fit,
    "ev": Evaluation,
    "opt": Optimization,
    "pol": Policy,
    "aud": Audit,
    "eff": Effects,
    "sco": Scoring,
}


class Client:
    """Use it in a `with` block, or call `close`. A private server also stops when the program ends."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    @property
    def url(self) -> str:
        return self._transport.url

    def upload(self, table: Table, **options: Any) -> Dataset:
        """`table` is a file, a folder of Parquet files, or a pandas or Polars frame.

        `options` are `name` and those for reading a file. A folder that was cut off goes on where it stopped.
        """
        dataset = Dataset(self._transport, upload(self._transport, table, options))
        warn(dataset._notices())
        return dataset

    def policy(self, spec: Mapping[str, Any], name: str | None = None) -> Policy:
        """Stores a spec."""
        body = {"spec": spec, "name": name}
        return Policy(self._transport, self._transport.json("POST", "policies", body, headers=new_key()))

    def import_policy(self, path: str | os.PathLike[str], name: str | None = None) -> Policy:
        """Stores the policy in a bundle."""
        with Path(path).expanduser().open("rb") as file:
            query = {} if name is None else {"name": name}
            return Policy(self._transport, self._transport.json("POST", "policies/imports", file=file, params=query))

    def get(self, id: str) -> Any:
        """The dataset, fit, evaluation, optimization, policy, audit, effects job or scoring with this id."""
        if not re.fullmatch(r"[a-z]+_\w+", id) or (kind := _KINDS.get(id.partition("_")[0])) is None:
            raise OddshiftError("not_found", f"{id!r} is not the id of anything.")
        return kind(self._transport, self._transport.json("GET", f"{kind._collection}/{id}"))

    def list(
        self,
        collection: Literal[
            "datasets", "fits", "evaluations", "optimizations", "policies", "audits", "effects", "scorings"
        ],
    ) -> Iterator[Any]:
        """Newest first."""
        query: dict[str, Any] = {"order": "newest"} | ({"unfinished": True} if collection == "evaluations" else {})
        while True:
            page = self._transport.json("GET", collection, params=query)
            yield from (_KINDS[item["id"].partition("_")[0]](self._transport, item) for item in page["items"])
            if page["next"] is None:
                return
            query["after"] = page["next"]

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    url: str | None = None,
    key: str | None = None,
    *,
    progress: bool | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Client:
    """Reaches a server or, with no `url`, starts a private one. A progress bar shows in terminals and notebooks.

    A request whose connection is silent for `timeout` seconds is sent again. It does not limit how long a job takes.
    """
    if url is not None:
        return Client(Transport(url, key, progress, timeout=timeout))
    server = PrivateServer()
    return Client(Transport(server.url, server.key, progress, server.stop, timeout))
