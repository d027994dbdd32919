"""A job that is spread over the workers in stages. A stage's steps may run anywhere, in any order, and more than once.

The job's own computation comes after the last stage, and puts together what the steps have stored.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from oddshift.services.shared.progress import Progress

# In place of a number of parts, for a job that goes in stages.
IN_STAGES = -1


@dataclass(frozen=True)
class Stage:
    """`run` does one step, given its number, unless that is stored already.

    `done` names the steps that have ended, as in "shards read". The job's progress reaches `ends_at` with the last.
    """

    done: str
    steps: int
    run: Callable[[int], object]
    ends_at: float


# Each stage is asked for only once those before it have ended, so it may depend on what they stored.
Stages = Callable[..., Iterator[Stage]]


def _stage(stages: Stages, arguments: tuple[Any, ...], number: int) -> Stage | None:
    return next(islice(stages(*arguments), number, None), None)


def describe_stage(stages: Stages, arguments: tuple[Any, ...], number: int, _: Progress) -> dict[str, Any] | None:
    """What the queue needs to know of a stage, or None after the last."""
    stage = _stage(stages, arguments, number)
    return None if stage is None else {"done": stage.done, "steps": stage.steps, "ends_at": stage.ends_at}


def run_step(stages: Stages, arguments: tuple[Any, ...], number: int, step: int, _: Progress) -> None:
    stage = _stage(stages, arguments, number)
    assert stage is not None
    stage.run(step)
