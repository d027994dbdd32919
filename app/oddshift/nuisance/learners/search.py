"""One round's search for terms: every finder, each pointed at the columns where it has most to gain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.finders.curves import curve_candidates
from oddshift.nuisance.learners.finders.cycles import cycle_candidates
from oddshift.nuisance.learners.finders.interactions import pair_candidates, triple_candidates
from oddshift.nuisance.learners.finders.rules import rule_candidates
from oddshift.nuisance.learners.finders.scores import score_candidates
from oddshift.nuisance.learners.finders.surfaces import joint_surface_candidates
from oddshift.nuisance.learners.growth import Finder, Growth
from oddshift.nuisance.learners.scan import Scan, Signal, strongest_signals
from oddshift.nuisance.learners.terms import Arm, Term, axes_of, width

# Budget: signals followed up in a round, for single columns and again for pairs. Effects by arm get half as many.
_SIGNALS = 4
# Budget: the scan is rebuilt when one of this many leading columns is not among its own.
_LEADING_AXES = 4
# Budget: a signal that came to nothing is followed again only once its z-score has grown by this much.
_GROWN_Z = 1.2
# Budget: a finder that came to nothing rests until the loss has fallen to this share, which may uncover something.
_WAKING_LOSS = 0.8
# Tuned: an effect that differs by arm steers every learned policy, so it is charged for this many times its rivals.
_CONTRAST_RIVALS = 5
# Tuned: in nats, what it costs to let a term that has just entered differ by arm.
_CONTRAST_COST = 2.5
# Budget: in nats, how far short of its cost a contrast may fall and still be tried in each arm alone.
_NEAR_MISS = 2
# Tuned: wider terms are not stand-ins for a few rules.
_REPLACEABLE_COLUMNS = 30


def _in_arms(evidence: Evidence, terms: Sequence[Term], arms: Sequence[Arm], cost: float) -> Iterator[Candidate]:
    return (evidence.weigh([replace(term, arm=arm) for term in terms], cost) for arm in arms)


class Search:
    """It remembers what came to nothing in earlier rounds, so as not to pay for it again."""

    def __init__(self, growth: Growth) -> None:
        self._growth, self._trainer = growth, growth.trainer
        self._failed_at_z: dict[tuple[tuple[int, ...], Arm], float] = {}
        self._failed_at_loss: dict[str, float] = {}
        self._rescan()

    def _leading_axes(self) -> list[int]:
        return list(self._trainer.importance(self._trainer.design.terms))

    def _rescan(self) -> None:
        self._scan = Scan(self._trainer.rows.encoder, self._trainer.rows.data, self._leading_axes())
        self._spreads: list[Floats] = []

    def _signals(self, evidence: Evidence) -> tuple[list[Signal], list[Signal]]:
        """What stands out in both arms alike, and what stands out more in the contrast between them."""
        if not set(self._leading_axes()[:_LEADING_AXES]) <= set(self._scan.leading):
            self._rescan()
        # The variances keep their pattern from round to round, so they are summed once and rescaled.
        self._spreads = self._spreads or self._scan.sums(evidence.variances / evidence.variances.mean(), squared=True)
        scores, treated = evidence.scores / np.sqrt(evidence.variances.mean()), evidence.rows.treated
        shared = strongest_signals(self._scan, scores, self._spreads, _SIGNALS)
        if treated is None:
            return shared, []

        def is_its_own(signal: Signal) -> bool:
            return all(signal.z > other.z for other in shared if set(other.axes) & set(signal.axes))

        by_arm = strongest_signals(self._scan, scores * (2 * treated - 1), self._spreads, _SIGNALS // 2)
        return shared, list(filter(is_its_own, by_arm))

    def _follow(self, evidence: Evidence, signal: Signal, arm: Arm) -> list[Candidate]:
        if signal.z < self._failed_at_z.get((signal.axes, arm), 0) + _GROWN_Z:
            return []
        finder = curve_candidates if len(signal.axes) == 1 else pair_candidates
        candidates = list(finder(evidence, signal, arm))
        if not any(candidate.gain > 0 for candidate in candidates):
            self._failed_at_z[signal.axes, arm] = signal.z
        return candidates

    def _by_arm(self, evidence: Evidence, signals: Sequence[Signal]) -> Iterator[Candidate]:
        for signal in signals:
            for candidate in self._follow(
                evidence, replace(signal, rivals=signal.rivals * _CONTRAST_RIVALS), "contrast"
            ):
                yield candidate
                if candidate.gain > -_NEAR_MISS:
                    yield from _in_arms(evidence, candidate.design.terms, ("treated", "control"), candidate.cost)
        for term in self._growth.fresh:
            if term.arm == "both" and term in self._trainer.design.spans:
                yield from _in_arms(evidence, [term], ["contrast"], _CONTRAST_COST)

    def _rules(self, evidence: Evidence, signals: Sequence[Signal]) -> Iterator[Candidate]:
        shared = [term for term in self._trainer.design.terms if term.arm == "both"]
        signalled = [axis for signal in signals[:2] for axis in signal.axes]
        axes = list(dict.fromkeys([*signalled, *self._trainer.importance(shared), *self._scan.sizes]))
        # A tree is grown on the target as a whole at first, and later on what rules could explain.
        shapes = ("rule", "step", "interaction", "curve") if any(term.shape for term in shared) else (None,)
        narrow = [term for term in shared if width(term, evidence.rows.encoder) < _REPLACEABLE_COLUMNS]
        return rule_candidates(evidence, axes, [term for term in narrow if term.shape in shapes])

    def _unless_resting(self, name: str, finder: Finder, evidence: Evidence) -> list[Candidate]:
        if evidence.loss > _WAKING_LOSS * self._failed_at_loss.get(name, np.inf):
            return []
        candidates = list(finder(evidence))
        has_found = any(candidate.gain > 0 for candidate in candidates)
        self._failed_at_loss[name] = np.inf if has_found else evidence.loss
        return candidates

    def candidates(self, evidence: Evidence) -> Iterator[Candidate]:
        """Everything that the finders propose in this round, each with its gain."""
        shared, by_arm = self._signals(evidence)
        for signal in shared:
            yield from self._follow(evidence, signal, "both")
        if evidence.rows.treated is not None:
            yield from self._by_arm(evidence, by_arm)

        finders: dict[str, Finder] = {
            "cycles": cycle_candidates,
            "triples": lambda evidence: triple_candidates(evidence, self._scan),
            "scores": score_candidates,
            "rules": lambda evidence: self._rules(evidence, shared),
        }
        for name, finder in finders.items():
            yield from self._unless_resting(name, finder, evidence)
        if any(len(axes_of(term, evidence.rows.encoder)) > 1 for term in self._growth.fresh):
            yield from joint_surface_candidates(evidence)
