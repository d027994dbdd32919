"""Warnings that travel with a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A stable code, and a message that says what is wrong and what to do."""

    code: str
    message: str


def listed(items: Sequence[str], most: int = 10) -> str:
    """Names or levels for a message: quoted, and cut short where there are many."""
    shown = ", ".join(f"'{item[:100]}'" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
