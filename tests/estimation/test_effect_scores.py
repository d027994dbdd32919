"""Scores that are sharpened within clusters, against the truth."""

import numpy as np
import pytest
from scipy.special import expit

from oddshift.effects.scores import Contrast, effect_scores
from oddshift.effects.sharpening import sharpened_scores
from oddshift.estimation.sample import Nuisances, Observations, Sample


def schools(are_treated_whole):
    """The models miss each school's own level, which also sways who is treated. The effect is 1 everywhere."""
    random, school = np.random.default_rng(0), np.repeat(np.arange(100), 200)
    level = random.standard_normal(100)[school]
    luck = random.random(100)[school] if are_treated_whole else random.random(len(school))
    treated = (luck < expit(0.6 * level)) * 1.0
    seen = Observations(treated, 2 * level + treated + random.standard_normal(len(school)), clusters=school)
    zeros = np.zeros((1, len(school)))
    return Sample(seen, Nuisances(zeros + 0.5, zeros, zeros + 1)), np.abs(level) > 1


@pytest.mark.parametrize("weighting", ["overlap", "everyone"])
def test_a_schools_own_error_no_longer_passes_for_an_unusual_effect(weighting):
    sample, is_unusual = schools(are_treated_whole=False)
    plain = effect_scores(sample, Contrast(1, weighting))
    sharp = sharpened_scores(sample, Contrast(1, weighting), sample.observations.clusters)
    assert sharp.average == pytest.approx(plain.average)
    gaps = [each.group_errors(is_unusual * 1.0)[0] - each.group_errors(~is_unusual * 1.0)[0] for each in (plain, sharp)]
    assert gaps[0] > 1
    assert gaps[1] == pytest.approx(0, abs=0.12)


def test_nothing_is_taken_out_where_whole_schools_are_treated():
    sample, _ = schools(are_treated_whole=True)
    sharp = sharpened_scores(sample, Contrast(), sample.observations.clusters)
    assert (sharp.weighted_effect == effect_scores(sample, Contrast()).weighted_effect).all()
