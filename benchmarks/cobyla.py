"""The paper's optimiser: NLopt's COBYLA on the one-step value, with the settings of its authors' script."""

import nlopt
import numpy as np

from oddshift.estimation.columns import Floats
from oddshift.estimation.policies import IncrementalLinear
from oddshift.learning.problem import Problem


def cobyla_search(problem: Problem, random: np.random.Generator) -> IncrementalLinear:
    """Handles the paper's problems: no bound on δ, and at most one parity constraint."""
    design = np.column_stack([np.ones(len(problem)), *problem.features.values()])
    a, y = problem.sample.observations.treated, problem.sample.observations.outcome
    p, m0, m1 = (getattr(problem.sample.nuisances, name)[0] for name in ("propensity", "mu0", "mu1"))

    def odds_ratio(beta: Floats) -> Floats:
        return np.exp(np.clip(design @ beta, -69, 69))

    def value(beta: Floats, _gradient: Floats) -> float:
        delta = odds_ratio(beta)
        bottom = delta * p + (1 - p)
        top = a * delta * (y - m1) + (1 - a) * (y - m0) + delta * p * m1 + (1 - p) * m0
        return float(np.mean(top / bottom + delta * (m1 - m0) * (a - p) / bottom**2))

    optimiser = nlopt.opt(nlopt.LN_COBYLA, design.shape[1])
    optimiser.set_max_objective(value)
    for parity in problem.constraints:
        members = [parity.groups.codes == code for code in range(len(parity.groups.levels))]

        def excess(beta: Floats, _gradient: Floats, members: list = members, bound: float = parity.max) -> float:
            raised = odds_ratio(beta) * p
            d = raised / (raised + (1 - p))
            return float(np.linalg.norm([d[rows].mean() - d.mean() for rows in members])) - bound

        optimiser.add_inequality_constraint(excess, 1e-8)
    optimiser.set_xtol_rel(1e-8)
    optimiser.set_maxeval(2000)
    intercept, *slopes = optimiser.optimize(random.standard_normal(design.shape[1])).tolist()
    return IncrementalLinear(intercept, dict(zip(problem.features, slopes, strict=True)))
