"""What the steps of an unfinished job leave for the later ones. It is all under parts/, and goes when the job ends.

Sums and counts are kept as JSON, in which an object of one of the project's own plain classes is its name and fields.
"""

import base64
import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np
import polars as pl

from oddshift.estimation.moments import ScoreAccumulator
from oddshift.storage.artifacts import ArtifactStore

T = TypeVar("T")

# Raise it when a class that steps store changes its fields. An unfinished job then does its steps again.
_STEPS_VERSION = 1


def _is_plain(kind: Any) -> bool:
    return (is_dataclass(kind) or kind is ScoreAccumulator) and kind.__module__.startswith("oddshift.")


def _dumped(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        # JSON has no infinity.
        return {"float": value.hex()}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, np.ndarray):
        return {"array": [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}
    if isinstance(value, list | tuple):
        return {"tuple" if isinstance(value, tuple) else "list": [_dumped(item) for item in value]}
    if isinstance(value, dict):
        return {"dict": [[_dumped(key), _dumped(item)] for key, item in value.items()]}
    if isinstance(value, slice):
        return {"slice": [value.start, value.stop]}
    kind = type(value)
    assert _is_plain(kind), f"a step cannot store a {kind.__name__}"
    return {"object": [kind.__module__, kind.__name__, _dumped(vars(value))]}


def _loaded(stored: Any) -> Any:
    """It imports nothing, and calls nothing that the file names."""
    match stored:
        case {"float": text}:
            return float.fromhex(text)
        case {"array": [dtype, shape, content]}:
            return np.frombuffer(base64.b64decode(content), dtype).reshape(shape).copy()
        case {"list": items}:
            return [_loaded(item) for item in items]
        case {"tuple": items}:
            return tuple(map(_loaded, items))
        case {"dict": pairs}:
            return {_loaded(key): _loaded(item) for key, item in pairs}
        case {"slice": ends}:
            return slice(*ends)
        case {"object": [module, name, fields]}:
            kind = getattr(sys.modules[module], name)
            assert _is_plain(kind), f"a step cannot have stored a {name}"
            value = object.__new__(kind)
            vars(value).update(_loaded(fields))
            return value
    return stored


class StepFiles:
    def __init__(self, store: ArtifactStore, job_folder: str) -> None:
        self.store, self.folder = store, f"{job_folder}/parts/steps-{_STEPS_VERSION}"

    def _key(self, name: str) -> str:
        return f"{self.folder}/{name}.json"

    def has(self, name: str) -> bool:
        return self.store.has(self._key(name))

    def once(self, name: str, compute: Callable[[], T]) -> T:
        """What is stored under this name, which is computed first if need be. Storing it marks a step as done."""
        if self.has(name):
            return _loaded(self.store.get_json(self._key(name)))
        value = compute()
        self.store.put_json(self._key(name), _dumped(value))
        return value

    def save_frame(self, name: str, frame: pl.DataFrame, group_rows: int | None = None) -> None:
        self.store.put_frame(f"{self.folder}/{name}.parquet", frame, group_rows)

    def load_frame(self, name: str, columns: list[str] | None = None, rows: slice | None = None) -> pl.DataFrame:
        return self.store.get_frame(f"{self.folder}/{name}.parquet", columns, rows)
