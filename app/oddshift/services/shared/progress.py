"""How a computation says how far it has come."""

from collections.abc import Callable

# Takes the fraction that is done, and the name of the stage.
Progress = Callable[[float, str], None]


def unreported(fraction: float, stage: str) -> None:
    """The progress of work that nobody watches."""
