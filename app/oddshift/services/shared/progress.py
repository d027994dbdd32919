"""How a computation says how far it has come."""

from collections.abc import Callable

# Takes the fraction that is done, and the name of the stage.
Progress = Callable[[float, str], None]


def unreported(fraction: float, stage: str) -> None:
    """The progress of work that nobody watches."""


def within(progress: Progress, start: float, end: float) -> Progress:
    """For a part of the work, whose own progress runs from 0 to 1."""
    return lambda fraction, stage: progress(start + (end - start) * fraction, stage)
