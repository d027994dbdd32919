"""Whether a roll-out was carried out as it was drawn. Each test is on counts and sums, which add up over people."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc, ndtri

from oddshift.estimation.columns import Bools, Floats, Ints

# A test's p-value must be under this, since it is repeated at every look.
_SIGNIFICANT = 0.001
_CLEAR_Z = float(-ndtri(_SIGNIFICANT / 2))
# A seed is doubted only where the right one would have shown itself by this many standard errors.
_TELLING_Z = 8.0
# A gap in a share that is smaller than this is of no concern, however sure it is.
_NOTABLE_GAP = 0.1


@dataclass(frozen=True)
class Errors:
    """For each of some events: how often it happened, and the sums of its chance, variance and squared error."""

    happened: Floats
    chance: Floats
    variance: Floats
    squares: Floats

    @classmethod
    def of(cls, happened: Bools, chances: Floats) -> "Errors":
        """Both have the shape (events, people)."""
        parts = happened * 1.0, chances, chances * (1 - chances), (happened - chances) ** 2
        return cls(*(part.sum(axis=1) for part in parts))

    @property
    def excess(self) -> Floats:
        return self.happened - self.chance

    @property
    def z(self) -> Floats:
        """Where chances are 0 or 1 they promise no variance, so the errors' own stands in."""
        return self.excess / np.sqrt(np.maximum(np.maximum(self.variance, self.squares), 1))


def by_group(marked: Bools, held_out: Bools) -> Ints:
    """How many are marked among the policy's people, and among the held out."""
    return np.bincount(held_out[marked], minlength=2)


def gap_z(marked: Ints, people: Ints) -> float:
    """By how many standard errors the share that is marked is higher among the held out. Both are `by_group`."""
    overall = marked.sum() / max(people.sum(), 1)
    if not people.all() or overall in (0, 1):
        return 0.0
    own, others = marked / people
    return float((others - own) / np.sqrt(overall * (1 - overall) * (1 / people).sum()))


def is_uneven(marked: Ints, people: Ints) -> bool:
    return abs(gap_z(marked, people)) > _CLEAR_Z


def is_share_off(people: Ints, share: float) -> bool:
    """Whether the held out are not that share."""
    count, everyone = int(people[1]), int(people.sum())
    return bool(2 * min(bdtr(count, everyone, share), bdtrc(count - 1, everyone, share)) < _SIGNIFICANT)


def _arms_off(errors: Errors) -> list[int]:
    # Of two arms, one's count gives the other's.
    tested = range(len(errors.z) == 2, len(errors.z))
    clear = -ndtri(_SIGNIFICANT / 2 / len(tested))
    return [arm for arm in tested if abs(errors.z[arm]) > clear]


@dataclass(frozen=True)
class Conduct:
    """Of people whose treatment is known. `people`, and the `strays` who did not take their draw, are `by_group`.

    The next three are among the policy's people: each arm being taken, each being drawn, and the draw being the arm
    taken, which could have happened `possible` times more than by chance. `as_usual` is among the held out, against
    the chances that they should have had: each arm being taken, and then the drawn one.
    """

    people: Ints
    strays: Ints
    taken: Errors
    drawn: Errors
    following: Errors
    possible: float
    as_usual: Errors | None

    @classmethod
    def of(cls, chances: Floats, drawn: Ints, taken: Ints, held_out: Bools, usual: Floats | None) -> "Conduct":
        """`chances` are the policy's, of shape (every arm, people), and so are the `usual` ones."""
        arms, follows = np.arange(len(chances))[:, None], taken == drawn
        own, held = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        by_chance, as_usual = chances[taken[own], own], None
        if usual is not None:
            happened = np.vstack([taken[held] == arms, follows[held]])
            as_usual = Errors.of(happened, np.vstack([usual[:, held], usual[drawn[held], held]]))
        return cls(
            people=np.bincount(held_out, minlength=2),
            strays=by_group(~follows, held_out),
            taken=Errors.of(taken[own] == arms, chances[:, own]),
            drawn=Errors.of(drawn[own] == arms, chances[:, own]),
            following=Errors.of(follows[None, own], by_chance[None]),
            possible=float((1 - by_chance)[by_chance > 0].sum()),
            as_usual=as_usual,
        )

    @property
    def adherence(self) -> float | None:
        return float(1 - self.strays[0] / self.people[0]) if self.people[0] else None

    def arms_taken_off(self) -> list[int]:
        """The arms that the policy's people took more or less often than their chances say."""
        return _arms_off(self.taken)

    def are_draws_off(self) -> bool:
        """The draws themselves are sound, so this shows that people are in the table because of theirs."""
        return bool(_arms_off(self.drawn))

    def is_seed_wrong(self) -> bool:
        """Whether neither the draws nor the holdout tell anything of what people got, although they should."""
        noise = np.sqrt(max(self.following.variance[0], 1))
        # With the right seed and full adherence, everyone who strays is among the held out.
        in_holdout = min(self.strays.sum(), self.people[1])
        at_best = np.array([self.strays.sum() - in_holdout, in_holdout])
        is_telling = max(self.possible / noise, gap_z(at_best, self.people)) > _TELLING_Z
        return bool(is_telling and max(self.following.excess[0] / noise, gap_z(self.strays, self.people)) < _CLEAR_Z)

    def is_holdout_unlike(self) -> bool:
        """Whether the held out were not treated with about the usual chances."""
        if self.as_usual is None:
            return False
        is_notable = np.abs(self.as_usual.excess) > _NOTABLE_GAP * self.people[1]
        return bool((is_notable & (np.abs(self.as_usual.z) > _CLEAR_Z)).any())
