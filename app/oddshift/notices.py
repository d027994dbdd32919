"""Warnings that travel with a result, and short quotations of the user's data for any message."""

from collections.abc import Iterable
from dataclasses import dataclass

RemedyValue = bool | int | float | str | tuple[str, ...]


@dataclass(frozen=True)
class Remedy:
    """One change to the request that would mend a fault. `value` is None where the user must choose it."""

    pointer: str
    value: RemedyValue | None = None


@dataclass(frozen=True)
class Notice:
    """A stable code, and a message that says what is wrong and what to do."""

    code: str
    message: str
    remedy: Remedy | None = None


def quoted(value: object, longest: int = 60) -> str:
    text = str(value)
    return repr(text if len(text) <= longest else text[:longest] + "…")


def joined(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def listed(values: Iterable[object], most: int = 10) -> str:
    """Names or levels: quoted, and cut short where there are many."""
    return joined((quoted(value, 100) for value in values), most)
