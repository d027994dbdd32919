"""Whether a roll-out was carried out as it was drawn."""

from dataclasses import dataclass
from functools import cached_property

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


def _z(errors: Floats, variances: Floats) -> float:
    """Where chances are 0 or 1 they promise no variance, so the errors' own stands in."""
    return float(errors.sum() / np.sqrt(max(variances.sum(), errors @ errors, 1)))


def gap_z(marked: Bools, group: Bools) -> float:
    """By how many standard errors the share that is marked is higher in the group than outside it."""
    if group.all() or not group.any() or marked.all() or not marked.any():
        return 0.0
    noise = marked.std() * np.sqrt(1 / group.sum() + 1 / (~group).sum())
    return float((marked[group].mean() - marked[~group].mean()) / noise)


def is_uneven(marked: Bools, group: Bools) -> bool:
    return abs(gap_z(marked, group)) > _CLEAR_Z


def is_share_off(held_out: Bools, share: float) -> bool:
    count, people = int(held_out.sum()), len(held_out)
    return bool(2 * min(bdtr(count, people, share), bdtrc(count - 1, people, share)) < _SIGNIFICANT)


@dataclass(frozen=True)
class Conduct:
    """For people whose treatment is known. `chances` are the policy's, of shape (every arm, people)."""

    chances: Floats
    drawn: Ints
    taken: Ints
    held_out: Bools

    @cached_property
    def follows(self) -> Bools:
        return np.asarray(self.taken == self.drawn)

    def _arms_off(self, arms: Ints) -> list[int]:
        own = ~self.held_out
        # Of two arms, one's count gives the other's.
        tested = range(len(self.chances) == 2, len(self.chances))
        clear = -ndtri(_SIGNIFICANT / 2 / len(tested))
        errors = [(arms[own] == arm) - self.chances[arm, own] for arm in tested]
        variances = [self.chances[arm, own] * (1 - self.chances[arm, own]) for arm in tested]
        return [arm for arm, *parts in zip(tested, errors, variances, strict=True) if abs(_z(*parts)) > clear]

    def arms_taken_off(self) -> list[int]:
        """The arms that the policy's people took more or less often than their chances say."""
        return self._arms_off(self.taken)

    def are_draws_off(self) -> bool:
        """The draws themselves are sound, so this shows that people are in the table because of theirs."""
        return bool(self._arms_off(self.drawn))

    def _following_z(self, among: Bools) -> tuple[float, float]:
        """How much more often these people took their drawn arm than they would by chance; and the most possible."""
        by_chance = self.chances[self.taken[among], np.flatnonzero(among)]
        noise = np.sqrt(max(float(by_chance @ (1 - by_chance)), 1))
        possible = (1 - by_chance)[by_chance > 0].sum()
        return float((self.follows[among] - by_chance).sum() / noise), float(possible / noise)

    def is_seed_wrong(self) -> bool:
        """Whether neither the draws nor the holdout tell anything of what people got, although they should."""
        strays = ~self.follows
        of_draws, possible_of_draws = self._following_z(~self.held_out)
        # With the right seed and full adherence, everyone who strays is among the held out.
        all_held_out = np.zeros(len(strays), dtype=bool)
        all_held_out[np.argsort(~self.held_out, kind="stable")[: strays.sum()]] = True
        is_telling = max(possible_of_draws, gap_z(all_held_out, self.held_out)) > _TELLING_Z
        return is_telling and max(of_draws, gap_z(strays, self.held_out)) < _CLEAR_Z

    def is_holdout_unlike(self, usual: Floats) -> bool:
        """Whether the held out were not treated with about the `usual` chances, of shape (every arm, people)."""
        held = np.flatnonzero(self.held_out)
        by_arm = [(self.taken[held] == arm, chances[held]) for arm, chances in enumerate(usual)]
        for got, chances in [*by_arm, (self.follows[held], usual[self.drawn[held], held])]:
            errors = got - chances
            if abs(errors.sum()) > _NOTABLE_GAP * len(held) and abs(_z(errors, chances * (1 - chances))) > _CLEAR_Z:
                return True
        return False
