"""One round's search: every finder, each pointed at the columns where it has most to gain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.nuisance.learners.evidence import Candidate, Evidence
from oddshift.nuisance.learners.finders.curves import curve_offers, step_offers
from oddshift.nuisance.learners.finders.cycles import cycle_offers
from oddshift.nuisance.learners.finders.interactions import pair_offers, triple_offers
from oddshift.nuisance.learners.finders.rules import rule_offers
from oddshift.nuisance.learners.finders.scores import score_offers
from oddshift.nuisance.learners.finders.surfaces import joint_surface_offers
from oddshift.nuisance.learners.growth import Growth
from oddshift.nuisance.learners.scan import Scan, Sighting, sightings
from oddshift.nuisance.learners.terms import Arm, Term, axes_of, width

_SIGHTINGS = 4


def _in_arms(evidence: Evidence, terms: Sequence[Term], arms: Sequence[Arm], cost: float) -> Iterator[Candidate]:
    return (evidence.weigh([replace(term, arm=arm) for term in terms], cost) for arm in arms)


class Scout:
    def __init__(self, growth: Growth) -> None:
        self._growth, self._trainer = growth, growth.trainer
        self._refused: dict[tuple[tuple[int, ...], Arm], float] = {}
        self._rescan()

    def _leading_axes(self) -> list[int]:
        return list(self._trainer.importance(self._trainer.design.terms))

    def _rescan(self) -> None:
        self._scan = Scan(self._trainer.rows.encoder, self._trainer.rows.data, self._leading_axes())
        self._spreads: list[Floats] = []

    def _sightings(self, evidence: Evidence) -> tuple[list[Sighting], list[Sighting]]:
        """What stands out in both arms alike, and what stands out more in the contrast between them."""
        if not set(self._leading_axes()[:4]) <= set(self._scan.leading):
            self._rescan()
        # The variances keep their pattern from round to round, so they are summed once and rescaled.
        self._spreads = self._spreads or self._scan.sums(evidence.variances / evidence.variances.mean(), squared=True)
        scores, treated = evidence.scores / np.sqrt(evidence.variances.mean()), evidence.rows.treated
        seen = sightings(self._scan, scores, self._spreads, _SIGHTINGS)
        if treated is None:
            return seen, []
        by_arm = sightings(self._scan, scores * (2 * treated - 1), self._spreads, _SIGHTINGS // 2)
        return seen, [s for s in by_arm if all(s.z > other.z for other in seen if set(other.axes) & set(s.axes))]

    def _sighted(self, evidence: Evidence, seen: Sequence[Sighting], arm: Arm) -> Iterator[Candidate]:
        for sighting in seen:
            # What has failed once is looked at again only if it has grown.
            if sighting.z < self._refused.get((sighting.axes, arm), 0) + 0.7:
                continue
            # An effect that differs by arm steers every learned policy, so it needs more proof.
            sighting = replace(sighting, rivals=sighting.rivals * (1 if arm == "both" else 5))
            offers = list((curve_offers if len(sighting.axes) == 1 else pair_offers)(evidence, sighting, arm))
            if not any(offer.gain > 0 for offer in offers):
                self._refused[sighting.axes, arm] = sighting.z
            for offer in offers:
                yield offer
                if arm == "contrast" and offer.gain > -2:
                    yield from _in_arms(evidence, offer.design.terms, ("treated", "control"), offer.cost)

    def _rules(self, evidence: Evidence, seen: Sequence[Sighting]) -> Iterator[Candidate]:
        shared = [term for term in self._trainer.design.terms if term.arm == "both"]
        sighted = [axis for sighting in seen[:2] for axis in sighting.axes]
        axes = list(dict.fromkeys([*sighted, *self._trainer.importance(shared), *self._scan.sizes]))
        # A tree is grown on the target as a whole at first, and later on what rules could explain.
        shapes = ("rule", "step", "interaction", "curve") if any(term.shape for term in shared) else (None,)
        replaceable = [t for t in shared if t.shape in shapes and width(t, evidence.rows.encoder) < 30]
        return rule_offers(evidence, axes, replaceable)

    def offers(self, evidence: Evidence) -> Iterator[Candidate]:
        (seen, by_arm), fresh = self._sightings(evidence), self._growth.fresh
        yield from self._sighted(evidence, seen, "both")
        yield from self._sighted(evidence, by_arm, "contrast")
        for term in fresh:
            if evidence.rows.treated is not None and term.arm == "both" and term in self._trainer.design.spans:
                yield from _in_arms(evidence, [term], ["contrast"], 2.5)
        yield from step_offers(evidence)
        yield from cycle_offers(evidence)
        yield from triple_offers(evidence, self._scan)
        yield from score_offers(evidence)
        yield from self._rules(evidence, seen)
        if any(len(axes_of(term, evidence.rows.encoder)) > 1 for term in fresh):
            yield from joint_surface_offers(evidence)
