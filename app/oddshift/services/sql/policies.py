"""Each kind of policy as expressions, step for step as `estimation.policies` computes it."""

from collections.abc import Callable, Collection

import numpy as np
from sqlglot import exp

from oddshift.estimation import policies
from oddshift.estimation.policies import MAX_DELTA, Leaf, Split, split_term
from oddshift.services.sql import expressions as sql
from oddshift.services.sql.columns import Columns
from oddshift.services.sql.expressions import Sql


class PolicySql:
    """`names` are those of the study's columns, and `arms` is how many there are."""

    def __init__(self, columns: Columns, names: Collection[str], arms: int) -> None:
        self._columns, self._names, self._arms = columns, names, arms

    def _score(self, policy: policies.IncrementalLinear | policies.LinearRule) -> Sql:
        terms = [sql.cast(sql.number(policy.intercept), "double")]
        for term, coefficient in policy.coefficients.items():
            name, level = split_term(term, self._names)
            if level is not None:
                terms.append(
                    sql.product(sql.number(coefficient), sql.indicator(self._columns.has_level(name, [level])))
                )
            elif coefficient != 0:
                value = self._columns.number(name)
                value = sql.or_else(value, policy.impute[name]) if name in policy.impute else value
                terms.append(sql.product(sql.number(coefficient), value))
        return sql.or_else(sql.total(terms), 0)

    def _goes_left(self, split: Split) -> Sql:
        if split.threshold is None:
            test = self._columns.has_level(split.column, split.levels or ())
        else:
            test = sql.at_most(self._columns.number(split.column), sql.number(split.threshold))
        return sql.either([test, self._columns.is_missing(split.column)]) if split.missing == "left" else test

    def _tree(self, node: Leaf | Split, value_of: Callable[[float], float]) -> Sql:
        if isinstance(node, Leaf):
            return sql.number(value_of(node.delta))
        return sql.first_of(
            [(self._goes_left(node), self._tree(node.left, value_of))], self._tree(node.right, value_of)
        )

    def multiplier(self, policy: policies.Policy) -> Sql:
        match policy:
            case policies.Incremental():
                return sql.cast(sql.number(policy.delta), "double")
            case policies.IncrementalColumn():
                return sql.or_else(self._columns.number(policy.column), 1)
            case policies.IncrementalTree():
                return sql.cast(self._tree(policy.root, float), "double")
        assert isinstance(policy, policies.IncrementalLinear)
        most = policy.max_odds_ratio or MAX_DELTA
        bound = float(np.log(most)) + 1
        return sql.held(exp.Exp(this=sql.held(self._score(policy), -bound, bound)), 1 / most, most)

    def _from_columns(self, policy: policies.ProbabilityColumns) -> list[Sql]:
        first, *others = (sql.number(0) if name is None else self._columns.number(name) for name in policy.columns)
        if policy.columns[0] is None:
            first = sql.held(sql.or_else(sql.less(sql.number(1), sql.total(others)), 0), 0, 1)
        return [sql.quotient(chance, sql.total([first, *others])) for chance in others]

    def _chance_of(self, policy: policies.RuleTree | policies.ArmColumn, arm: int) -> Sql:
        if isinstance(policy, policies.RuleTree):
            return self._tree(policy.root, lambda chosen: float(chosen == arm))
        own = [level for level, number in policy.spellings.items() if number == arm]
        # The server refuses a row that names no arm. Here it has no chances.
        names_one = self._columns.has_level(policy.column, list(policy.spellings))
        return sql.first_of([(self._columns.has_level(policy.column, own), sql.number(1)), (names_one, sql.number(0))])

    def direct_chances(self, policy: policies.Policy) -> list[Sql]:
        """For each arm beyond the reference."""
        match policy:
            case policies.Static():
                return [sql.number(policy.treat)] * (self._arms - 1)
            case policies.FixedChances():
                return list(map(sql.number, policy.chances))
            case policies.LinearRule():
                return [sql.indicator(sql.under(sql.number(0), self._score(policy)))]
            case policies.ProbabilityColumn():
                return [self._columns.number(policy.column)]
            case policies.ProbabilityColumns():
                return self._from_columns(policy)
        assert isinstance(policy, policies.RuleTree | policies.ArmColumn)
        return [self._chance_of(policy, arm) for arm in range(1, self._arms)]
