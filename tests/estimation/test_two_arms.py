"""The faster forms for two arms, against the general ones."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.designs import gaps
from oddshift.estimation.influence import policy_shift
from oddshift.estimation.policies import Incremental, Static
from oddshift.estimation.sample import ModelError
from oddshift.estimation.two_arms import stacked_shift


@pytest.mark.parametrize("error", [None, ModelError.of_two_arms(logit_variance=0.1, covariance=0.05)])
def test_a_curve_computed_at_once_is_each_policy_computed_alone(error):
    random = np.random.default_rng(0)
    sample = gaps(300, random).observe(random)
    sample = replace(sample, nuisances=replace(sample.nuisances, error=error))
    policies = [Incremental(0.1), Static(True), Incremental(1), Incremental(30)]

    together = stacked_shift(policies, {}, sample, 0.01)
    for index, policy in enumerate(policies):
        for fast, general in zip(together.parts, policy_shift(policy, {}, sample, 0.01).parts, strict=True):
            assert fast[index] == pytest.approx(np.broadcast_to(general, fast[index].shape), abs=1e-12)
