"""How messages and reports speak of a study's arms. Two are the treated and the controls, and several go by name."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from oddshift.notices import joined, quoted


class ArmWords(ABC):
    # As in "the people in the …".
    named_arms: ClassVar[str]
    # As in "at some of its levels …".
    arm_is_fixed: ClassVar[str]
    # As in "5% of people …".
    lack_overlap: ClassVar[str]
    # The template that holds the parts of a report which depend on the number of arms.
    report_parts: ClassVar[str]

    @abstractmethod
    def names(self, levels: Sequence[str]) -> tuple[str, ...]:
        """What to call each arm, as in "the … arm"."""

    @abstractmethod
    def join(self, phrases: list[str]) -> str:
        """Joins a phrase about each arm."""

    @abstractmethod
    def gives(self, name: str) -> str:
        """As in "the policy … nearly everyone"."""

    @abstractmethod
    def rows_for_folds(self, folds: int) -> str:
        """What each arm needs for so many folds, as a further clause."""

    @abstractmethod
    def on_other_arms(self, share: float) -> str:
        """A further clause for two policies' treated shares, where those alone do not show how they differ."""


class _TwoArms(ArmWords):
    named_arms = "two named arms"
    arm_is_fixed = "everybody, or nobody, is treated"
    lack_overlap = "are almost never or almost always treated"
    report_parts = "two_arms.html"

    def names(self, levels: Sequence[str]) -> tuple[str, ...]:
        return "control", "treated"

    def join(self, phrases: list[str]) -> str:
        return " and ".join(reversed(phrases))

    def gives(self, name: str) -> str:
        return "treats"

    def rows_for_folds(self, folds: int) -> str:
        return f", and at least as many as there are folds ({folds})"

    def on_other_arms(self, share: float) -> str:
        return ""


class _SeveralArms(ArmWords):
    named_arms = "named arms"
    arm_is_fixed = "some arm is never given"
    lack_overlap = "almost never get some arm"
    report_parts = "several_arms.html"

    def names(self, levels: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(quoted, levels))

    def join(self, phrases: list[str]) -> str:
        return joined(phrases, 10)

    def gives(self, name: str) -> str:
        return f"gives the {name} arm to"

    def rows_for_folds(self, folds: int) -> str:
        return ""

    def on_other_arms(self, share: float) -> str:
        return f", with {share:.0%} of people on other arms"


def words_for(arms: int) -> ArmWords:
    """The words for a study with so many arms, the reference included."""
    return _TwoArms() if arms == 2 else _SeveralArms()
