"""Writes a file under another name until it is whole, so that nobody takes half of it for all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def until_whole(file: Path) -> Iterator[Path]:
    """The path to write to. It becomes `file` if the block ends without an error, and is otherwise removed."""
    unfinished = file.with_name(f".{file.name}.unfinished")
    try:
        yield unfinished
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
