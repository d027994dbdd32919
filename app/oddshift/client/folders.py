"""Finds the Parquet files that make a table in a folder. Any file that could hold rows is sent, or is an error."""

import re
from collections.abc import Iterator
from pathlib import Path

from oddshift.client.errors import OddshiftError
from oddshift.notices import listed

_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
# What Spark, Hadoop and file managers leave beside the parts of a table, and what people write about it.
_BOOKKEEPING = re.compile(r"_(SUCCESS|metadata|common_metadata|(started|committed)_\w+)$|.*_\$folder\$$")
_NOT_DATA = re.compile(r"(?i)(readme|licen[sc]e)(\.txt)?$|.*\.(crc|md|pdf|docx?|html?)$|thumbs\.db$|desktop\.ini$")
_WORK_FOLDERS = ("_temporary", "__MACOSX")
_LOGS = {"_delta_log": "a Delta table", ".hoodie": "a Hudi table", "_spark_metadata": "the output of a Spark stream"}


def _refusal(code: str, detail: str) -> OddshiftError:
    """With the status that the server gives a faulty file."""
    return OddshiftError(code, detail, 422)


def starts_as_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _require_no_log(folder: Path, may_be_iceberg: bool = True) -> None:
    kinds = [kind for log, kind in _LOGS.items() if (folder / log).is_dir()]
    if may_be_iceberg and any(folder.glob("metadata/*.metadata.json*")):
        kinds.append("an Iceberg table")
    if kinds:
        raise _refusal(
            "table_has_log",
            f"{folder} is {kinds[0]}. Only its log says which files are live, and the others hold old or deleted rows. "
            "Write the table out as plain Parquet files, and send those.",
        )


def _require_no_log_above(folder: Path) -> None:
    """A table's folder of data, or one of its partitions, holds dead files too."""
    while folder.name == "data" or "=" in folder.name:
        _require_no_log(folder.parent, may_be_iceberg=folder.name == "data")
        folder = folder.parent


def _files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Follows links, since passing over one would lose its rows."""
    if folder.resolve() in seen:
        raise _refusal("duplicate_part", f"{folder} leads to a folder that was already read. Remove the link.")
    seen.add(folder.resolve())
    _require_no_log(folder)
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name in _WORK_FOLDERS:
            continue
        if path.is_dir():
            yield from _files_below(path, seen)
        elif not (_BOOKKEEPING.match(path.name) or _NOT_DATA.match(path.name)):
            yield path


def _is_parquet(path: Path) -> bool:
    """Hive and Athena give their files no suffix."""
    return path.suffix.lower() in _PARQUET_SUFFIXES or (path.is_file() and starts_as_parquet(path))


def _with_numbers_in_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name), name


def parquet_files(folder: Path) -> dict[str, Path]:
    """By their paths in the folder, with part-2 before part-10."""
    _require_no_log_above(folder.resolve())
    found = {path.relative_to(folder).as_posix(): path for path in _files_below(folder, set())}
    names = sorted(found, key=_with_numbers_in_order)
    if strays := [name for name in names if not _is_parquet(found[name])]:
        raise _refusal(
            "folder_not_parquet",
            f"A folder must hold Parquet files alone, and {folder} has {listed(strays)}. Move those out, or convert "
            "them. Files of another format can be sent as one zip.",
        )
    if not names:
        raise _refusal("no_rows", f"There are no Parquet files in {folder}.")
    return {name: found[name] for name in names}
