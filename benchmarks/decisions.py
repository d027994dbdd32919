"""Hidden confounding, the worth of targeting, groups, constraints on new people, and another population."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, ndtr

from benchmarks.designs import DESIGNS, Population, fair
from benchmarks.fitting import nested_problem
from benchmarks.harness import print_header, print_row, repeat, run_studies
from oddshift.estimation.columns import Categories, Floats, Frame, as_categories, take
from oddshift.estimation.evaluation import evaluate
from oddshift.estimation.groups import GroupMeans, Heterogeneity
from oddshift.estimation.inference import Estimate, is_clearly_positive
from oddshift.estimation.influence import policy_shift, shifted_probability
from oddshift.estimation.policies import CURRENT_PRACTICE, Incremental, Policy, Static
from oddshift.estimation.sample import Nuisances, Observations, Sample
from oddshift.estimation.sensitivity import Reweighting, Strength, bound_difference
from oddshift.estimation.target import Transported, reweighted, unobserved
from oddshift.estimation.totals import RowScores
from oddshift.learning.constraints import Budget, Constraint, Fairness, TailRisk
from oddshift.learning.learn import learn
from oddshift.learning.linear import LinearClass
from oddshift.learning.policy_checks import policy_warnings
from oddshift.learning.problem import Problem
from oddshift.learning.rule import RuleClass
from oddshift.learning.tree import TreeClass
from oddshift.nuisance.crossfit import (
    FoldModel,
    Study,
    assemble,
    cross_fit,
    finish_predictions,
    fit_without,
    mean_propensity,
)
from oddshift.nuisance.density_ratio import density_ratio, reach_warnings
from oddshift.nuisance.fold_model import mean_outcomes
from oddshift.nuisance.settings import Auto, Linear

RUNS, TARGETING_RUNS, GROUP_RUNS, CONFIDENCE_RUNS = 200, 100, 500, 220
FRONTIER_RUNS, BUDGETS = 8, (0.2, 0.35, 0.5)
DELTAS, CONFIDENCE = (0.3, 3), 0.9


def _fitted(frame: Frame, seen: Observations, seed: int) -> tuple[Sample, list[FoldModel]]:
    study = Study(frame, seen, Auto(), Auto(), seed)
    folds = study.folds(5)
    models, parts = zip(*(fit_without(study, folds[0], (fold,), 0) for fold in range(5)), strict=True)
    return Sample(seen, finish_predictions(study, models, assemble(folds, lambda _, fold: parts[fold], seen))), list(
        models
    )


def _covers(found: Estimate, truth: float) -> bool:
    return bool(found.lower <= truth <= found.upper)


class Confounded:
    """A hidden coin u drives treatment and outcome. With `gaps`, some people are never treated, and some always."""

    def __init__(self, rows: int, gaps: bool, random: np.random.Generator) -> None:
        x, self.u = random.standard_normal((3, rows)), random.choice([-1.0, 1.0], rows)
        logit = 0.6 * x[0] - 0.5 * np.sin(2 * x[1])
        logit = np.where(gaps & (np.abs(x[2]) > 1), np.sign(x[2]) * np.inf, logit)
        self.frame, self.chance = dict(zip("abc", x, strict=True)), expit(logit + 0.45 * self.u)
        self.propensity = (expit(logit + 0.45) + expit(logit - 0.45)) / 2
        self.treated, self.effect = (random.random(rows) < self.chance) * 1.0, 1 + 0.5 * x[0]
        noise = 0.5 * self.u + random.standard_normal(rows)
        self.outcome = x[0] + np.abs(x[1]) + x[2] + self.treated * self.effect + noise
        self._high = np.where(self.treated == 1, expit(logit + 0.45), expit(-logit - 0.45)) / 2

    def truth(self, moved: Floats) -> tuple[float, Strength]:
        """The difference when each chance moves by `moved`, and the confounder's strengths for it."""
        long, short = (np.where(self.treated == 1, p, 1 - p) for p in (self.chance, self.propensity))
        missed = 0.5 * (self.u - (2 * self._high / short - 1))
        weights = [moved * (2 * self.treated - 1) / chance for chance in (long, short)]
        cf_y, cf_d = np.var(missed) / (np.var(missed) + 1), 1 - np.mean(weights[1] ** 2) / np.mean(weights[0] ** 2)
        rho = np.corrcoef(missed, weights[0] - weights[1])[0, 1]
        return float(np.mean(moved * self.effect)), Strength(float(cf_y), float(cf_d), float(rho))


def sensitivity_run(gaps: bool, cases: Sequence[tuple[Policy, Policy, float, Strength]], seed: int) -> Floats:
    drawn = Confounded(2000, gaps, np.random.default_rng(seed))
    sample, found = _fitted(drawn.frame, Observations(drawn.treated, drawn.outcome), seed)[0], []
    for policy, baseline, truth, strength in cases:
        difference = evaluate(sample, {}, [policy], baseline, simultaneous=False).results[0].difference
        own, other = (
            Reweighting.of(p, policy_shift(p, {}, sample, 0.01), {}, sample, 0.01) for p in (policy, baseline)
        )
        changes = RowScores(sample, {}, baseline, "one_step", 0.01)(policy)
        bounds = (
            bound_difference(difference, changes, own.squares(other, sample), sample, each, 0.95)
            for each in (replace(strength, rho=1), strength)
        )
        found.append([_covers(difference, truth), *(each.lower_limit <= truth <= each.upper_limit for each in bounds)])
    return np.array(found)


def sensitivity(arguments: Namespace) -> None:
    print_header(
        "overlap", "difference", "cf_y", "cf_d", "rho", "the interval covers", "the limits", "with the true rho"
    )
    for gaps in (False, True):
        everyone = Confounded(2_000_000, gaps, np.random.default_rng(2**40))
        moves = {d: shifted_probability(d, everyone.propensity) - everyone.propensity for d in DELTAS}
        cases = {f"δ = {d}": (Incremental(d), CURRENT_PRACTICE, *everyone.truth(moved)) for d, moved in moves.items()}
        cases |= {} if gaps else {"all against none": (Static(True), Static(False), *everyone.truth(np.ones(1)))}
        shares = np.mean(repeat(partial(sensitivity_run, gaps, list(cases.values())), arguments, RUNS), axis=0)
        for (name, (*_, strength)), own in zip(cases.items(), shares, strict=True):
            print_row(["fails" if gaps else "holds", name, strength.cf_y, strength.cf_d, abs(strength.rho), *own])


def targeting_run(is_constant: bool, seed: int) -> list[bool]:
    """The constant effect is tried under a budget too, since without one the best policy is at the bound for all."""
    population = fair(2000, random := np.random.default_rng(seed))
    population = replace(population, effect=np.full(2000, 10.0)) if is_constant else population
    problem, nesting = nested_problem(Study(population.frame, population.observe(random).observations, Auto(), Auto()))
    found = (
        learn(replace(problem, constraints=constraints), policy_class, lambda: nesting, seed=seed)[0]
        for policy_class, constraints in ((LinearClass(), ()), (LinearClass(), (Budget(0.3),)), (TreeClass(), ()))
    )
    return [is_clearly_positive(each.held_out.performance.versus_uniform) for each in found]


def targeting(arguments: Namespace) -> None:
    print_header("clearly beats one multiplier", "linear", "linear, under a budget", "tree")
    for name, is_constant in (("constant effect", True), ("fair", False)):
        print_row([name, *np.mean(repeat(partial(targeting_run, is_constant), arguments, TARGETING_RUNS), axis=0)])


def groups_run(seed: int) -> Floats:
    """Groups of unequal size differ in their outcomes and their noise, and not in what a policy changes."""
    random, rows = np.random.default_rng(seed), 2000
    x, z = random.standard_normal((2, rows))
    treated, place = (random.random(rows) < expit(0.8 * x - 0.3)) * 1.0, ndtr(z)
    outcome = x + z + treated * (1 + x) + (1 + place) * random.standard_t(5, rows)
    seen = Observations(treated, outcome)
    sample = Sample(seen, cross_fit(Study({"x": x, "z": z}, seen, Auto(), Auto(), seed))[1])
    clustered, changes = (
        replace(seen, clusters=np.arange(rows) % 40),
        RowScores(sample, {}, CURRENT_PRACTICE, "one_step", 0.01),
    )

    def p_values(count: int, observed: Observations) -> list[float | None]:
        groups = Categories((place**1.3 * count).astype(int), ("",) * count)
        test = Heterogeneity([GroupMeans(groups, observed)], np.ones(count, dtype=bool))
        return [test.p_value([changes(policy)]) for policy in (*map(Incremental, DELTAS), Static(True))]

    return np.array([p_values(2, seen), p_values(4, seen), p_values(12, seen), p_values(4, clustered)])


def groups(arguments: Namespace) -> None:
    rejected = (np.array(repeat(groups_run, arguments, GROUP_RUNS)) < 0.05).mean(axis=0)
    print_header("rejects at 5%", *(f"δ = {delta}" for delta in DELTAS), "treat all")
    for name, shares in zip(("2 groups", "4 groups", "12 groups", "4 groups, 40 clusters"), rejected, strict=True):
        print_row([name, *shares])


def uneven(rows: int, random: np.random.Generator) -> Population:
    """Treatment helps one group more, and widens the outcome where it helps most. Three columns are noise."""
    x, s = random.random((6, rows)), (random.random(rows) < 0.4) * 1.0
    frame = {"s": s} | {f"x{index}": column for index, column in enumerate(x)}
    effect = 0.6 + 4 * (x[0] - 0.5) + 3 * (x[2] - 0.5) - 1.2 * s
    return Population(frame, expit(-0.3 + 1.5 * x[1] - 1.5 * x[0] - 0.6 * s), x[1] + np.sin(3 * x[2]), effect, 1)


def _treated_spread(people: Population) -> Floats:
    return 1 + 3 * people.frame["x0"]


def _constraints(s: Floats) -> dict[str, Constraint]:
    return {
        "budget of 0.3": Budget(0.3),
        "demographic parity of 0.03": Fairness(as_categories(s), 0.03),
        "equal opportunity of 0.05": Fairness(as_categories(s), 0.05, among_treated=True),
        "at most 0.17 below 0": TailRisk(0.17, 0),
    }


def _on_new_people(constraint: Constraint, people: Population, chances: Floats) -> float:
    if isinstance(constraint, Budget):
        return float(chances.mean())
    if isinstance(constraint, TailRisk):
        room = constraint.threshold - people.mu0
        return float(
            np.mean((1 - chances) * ndtr(room) + chances * ndtr((room - people.effect) / _treated_spread(people)))
        )
    mass, codes = people.propensity**constraint.among_treated, people.frame["s"].astype(int)
    rates = np.bincount(codes, mass * chances) / np.bincount(codes, mass)
    return float(np.linalg.norm(rates - np.average(chances, weights=mass)))


def confidence_run(policy_class: LinearClass | TreeClass, seed: int) -> Floats:
    """By constraint: whether it is certified and binds; then whether it holds, and the gain, without and with."""
    population = uneven(4000, random := np.random.default_rng(seed))
    treated = (random.random(4000) < population.propensity) * 1.0
    noise = np.where(treated == 1, _treated_spread(population), 1) * random.standard_normal(4000)
    sample, models = _fitted(
        population.frame, Observations(treated, population.mu0 + treated * population.effect + noise), seed
    )
    people = uneven(200_000, random)
    scored, found = replace(people, propensity=mean_propensity(models, people.frame, 200_000)), []
    for constraint in _constraints(population.frame["s"]).values():
        plain, sure = (
            learn(Problem(sample, population.frame, (each,)), policy_class, seed=seed)[0]
            for each in (constraint, replace(constraint, confidence=CONFIDENCE))
        )
        chances = [scored.probability(each.policy) for each in (plain, sure)]
        holds = [_on_new_people(constraint, people, each) <= constraint.bound for each in chances]
        gains = [np.mean((each - people.propensity) * people.effect) for each in chances]
        found.append([sure.feasible, sure.binding[0], *holds, *gains])
    return np.array(found, dtype=float)


def _confidence(arguments: Namespace, policy_class: LinearClass | TreeClass, count: int) -> None:
    runs = np.array(repeat(partial(confidence_run, policy_class), arguments, count))
    print_header(f"{len(runs)} runs", "certified", "and binds", "holds without", "holds with", "share of the gain kept")
    for name, own in zip(_constraints(np.zeros(1)), runs.swapaxes(0, 1), strict=True):
        binding = own[own[:, 0] * own[:, 1] == 1]
        without, with_it, plain, sure = binding[:, 2:].mean(axis=0)
        print_row([name, int(own[:, 0].sum()), len(binding), without, with_it, sure / plain])


def confidence(arguments: Namespace) -> None:
    _confidence(arguments, LinearClass(), CONFIDENCE_RUNS)


def tree_confidence(arguments: Namespace) -> None:
    _confidence(arguments, TreeClass(), TARGETING_RUNS)


def frontier_run(policy_class: LinearClass | TreeClass | RuleClass, seed: int) -> Floats:
    """Searches alone at each budget, beside a parity that 1,200 rows can barely certify.

    By budget: whether it is feasible, is a fallback, is warned of as unlike its folds, holds on new people, and has an
    interval that covers its folds' policies' gain, and its own.
    """
    random = np.random.default_rng(seed)
    population, people = uneven(1200, random), uneven(50_000, random)
    study = Study(population.frame, population.observe(random).observations, Linear(), Linear(), seed)
    problem, nesting = nested_problem(study)
    models = [fit_without(study, nesting.folds, (fold,), 0)[0] for fold in range(5)]
    scored = replace(people, propensity=mean_propensity(models, people.frame, 50_000))
    parity = Fairness(as_categories(population.frame["s"]), 0.05, confidence=CONFIDENCE, gap_measure="largest_gap")
    found = np.zeros((len(BUDGETS), 6))
    for row, budget in zip(found, BUDGETS, strict=True):
        asked = replace(problem, constraints=(Budget(budget, confidence=CONFIDENCE), parity))
        result = learn(asked, policy_class, lambda: nesting, seed=seed)[0]
        if not result.feasible:
            continue
        codes = {warning.code for warning in policy_warnings(asked, result, None, ["budget", "parity"])}
        chances, gain = scored.probability(result.policy), result.held_out.performance.difference
        gap = np.ptp([chances[people.frame["s"] == group].mean() for group in (0, 1)])
        of_folds = np.mean([people.gain(policy) for policy in result.held_out.fold_policies])
        row[:4] = True, "fallback_policy" in codes, "held_out_of_other_policies" in codes, gap <= parity.max
        row[4:] = _covers(gain, of_folds), _covers(gain, people.gain(result.policy))
    return found


def frontier(arguments: Namespace) -> None:
    figures = ("fallbacks", "unlike its folds", "parity holds", "covers the folds' policies", "covers its own")
    print_header("class", "searches", "feasible", "infeasible above a feasible budget", *figures)
    for name, policy_class in (("linear", LinearClass(10)), ("tree", TreeClass(10)), ("rule", RuleClass())):
        runs = np.array(repeat(partial(frontier_run, policy_class), arguments, FRONTIER_RUNS))
        feasible = runs[..., 0] == 1
        broken = np.maximum.accumulate(feasible, axis=1) & ~feasible
        print_row([name, feasible.size, int(feasible.sum()), int(broken.sum()), *runs[feasible][:, 1:].mean(axis=0)])


def _shifted(design: str, rows: int, random: np.random.Generator) -> Population:
    """A target that keeps people by two of their covariates, one of them through a bend."""
    everyone = DESIGNS[design](8 * rows, random)
    first, third = ((column - column.mean()) / column.std() for column in map(everyone.frame.get, ("x1", "x3")))
    kept = np.flatnonzero(random.random(8 * rows) < expit(1.2 * np.abs(first) + first + 1.2 * third - 2))[:rows]
    parts = (part[kept] for part in (everyone.propensity, everyone.mu0, everyone.effect))
    return Population(take(everyone.frame, kept), *parts, everyone.noise)


def target_run(design: str, truths: Floats, seed: int) -> Floats:
    population = DESIGNS[design](2000, random := np.random.default_rng(seed))
    sample, models = _fitted(population.frame, population.observe(random).observations, seed)
    frame, shares = _shifted(design, 2000, random).frame, np.full(2000, 1 / 2000)
    chances, means = mean_propensity(models, frame, 2000)[None, None], mean_outcomes(models, frame, 2000)[:, None]
    ratio, policies = (
        density_ratio(population.frame, sample.observations, frame, shares, seed),
        list(map(Incremental, DELTAS)),
    )
    target = unobserved(Nuisances.of_arms(chances, means), sample)
    moved = Transported(reweighted(sample, ratio.ratios), {}, target, {}, [CURRENT_PRACTICE, *policies])
    covered = [
        [
            [_covers(result.value, value), _covers(result.difference, gain)]
            for result, (value, gain) in zip(found.results, truths, strict=True)
        ]
        for found in (moved.evaluate(simultaneous=False), evaluate(sample, {}, policies, simultaneous=False))
    ]
    is_warned = any(reach_warnings(population.frame, 2000, frame, shares, ratio))
    return np.column_stack([*covered, [is_warned] * len(DELTAS)])


def target(arguments: Namespace) -> None:
    print_header("design", "δ", "value", "difference", "the study's own value", "its difference", "warned")
    for design in ("overlap", "gaps"):
        everyone = _shifted(design, 500_000, np.random.default_rng(2**40))
        truths = np.array([(everyone.value(Incremental(d)), everyone.gain(Incremental(d))) for d in DELTAS])
        shares = np.mean(repeat(partial(target_run, design, truths), arguments, RUNS), axis=0)
        for delta, own in zip(DELTAS, shares, strict=True):
            print_row([design, str(delta), *own])


if __name__ == "__main__":
    run_studies(__doc__, sensitivity, targeting, groups, confidence, tree_confidence, frontier, target)
