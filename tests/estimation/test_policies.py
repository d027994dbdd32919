import numpy as np
import pytest

from oddshift.estimation.columns import Categories, cross
from oddshift.estimation.policies import IncrementalLinear, IncrementalTree, Leaf, LinearRule, Split

FRAME = {
    "age": np.array([20.0, np.nan, 60.0, 40.0]),
    "sex": Categories(np.array([0, 1, -1, 0]), ("F", "M")),
    "a=b": Categories(np.array([0, 0, 1, 1]), ("x=y", "z")),
    "grade": np.array([1.0, 2.0, 2.0, np.nan]),
}


def test_linear_terms_read_numbers_levels_and_names_that_hold_an_equals_sign():
    policy = IncrementalLinear(1, {"age": 0.01, "sex=F": 2, "a=b=x=y": -1, "grade=2": 0.5}, {"age": 30})
    assert np.log(policy.odds_ratio(FRAME, 4)) == pytest.approx([2.2, 0.8, 2.1, 3.4])


def test_a_missing_number_with_no_stand_in_keeps_current_practice_or_is_not_treated():
    assert IncrementalLinear(1, {"age": 0.01}).odds_ratio(FRAME, 4)[1] == 1
    assert LinearRule(1, {"age": 1}).probability(FRAME, 4).tolist() == [1, 0, 1, 1]


def test_the_bound_is_met_exactly():
    assert IncrementalLinear(-40, {"age": 1}, {"age": 1e9}, 100).odds_ratio(FRAME, 4).tolist() == [0.01, 100, 100, 1]


@pytest.mark.parametrize(("missing", "expected"), [("left", [2, 3, 5, 2]), ("right", [2, 5, 5, 2])])
def test_a_tree_sends_ties_left_and_missing_values_where_it_says(missing, expected):
    young = Split("sex", Leaf(2), Leaf(3), levels=("F",))
    tree = IncrementalTree(Split("age", young, Leaf(5), threshold=40, missing=missing))
    assert tree.odds_ratio(FRAME, 4).tolist() == expected


def test_crossed_groups_keep_missing_as_a_group():
    groups = cross([FRAME["sex"], FRAME["grade"]])
    assert [groups.levels[code] for code in groups.codes] == ["F / 1", "M / 2", "(missing) / 2", "F / (missing)"]
