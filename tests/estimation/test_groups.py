import numpy as np
import pytest
from scipy import stats

from oddshift.estimation.columns import Categories
from oddshift.estimation.groups import GroupMeans, Heterogeneity
from oddshift.estimation.observations import Observations

RANDOM = np.random.default_rng(0)
CODES = np.repeat([0, 1, 2], [30, 50, 120])
SCORES = RANDOM.standard_normal(200) * (1 + CODES) + 0.4 * CODES


def p_value(scores, codes, **design):
    seen, count = Observations(np.zeros(len(codes)), scores, **design), codes.max() + 1
    means = GroupMeans(Categories(codes, ("",) * count), seen)
    return Heterogeneity([means], np.ones(count, dtype=bool)).p_value([scores])


def test_independent_rows_give_welchs_test():
    expected = stats.f_oneway(*(SCORES[code == CODES] for code in range(3)), equal_var=False).pvalue
    assert p_value(SCORES, CODES) == pytest.approx(expected)


def test_clusters_that_span_the_groups_give_the_paired_test():
    before = 5 * RANDOM.standard_normal(12)
    after = before + 0.5 + RANDOM.standard_normal(12)
    found = p_value(np.append(before, after), np.repeat([0, 1], 12), clusters=np.tile(np.arange(12), 2))
    assert found == pytest.approx(stats.ttest_rel(before, after).pvalue)


def test_counted_rows_agree_with_their_copies():
    counts = RANDOM.integers(1, 4, 200)
    counted = p_value(SCORES, CODES, weights=counts * 1.0, counts=counts * 1.0)
    assert counted == pytest.approx(p_value(SCORES.repeat(counts), CODES.repeat(counts)))


def test_a_difference_of_zero_everywhere_is_alike():
    assert p_value(0 * SCORES, CODES) == 1
