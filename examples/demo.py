"""A value curve and a learned policy for the NHEFS study, on a private server."""

from pathlib import Path
from typing import Any

from oddshift.client import connect

COVARIATES = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]


def shown(estimate: Any) -> str:
    return f"{estimate.estimate:5.2f} ({estimate.lower:5.2f} to {estimate.upper:5.2f})"


def print_tree(node: dict[str, Any], indent: str = "  ") -> None:
    if "delta" in node:
        print(f"{indent}multiply the odds by {node['delta']:.3g}")
        return
    for side, test in (("left", "<="), ("right", ">")):
        print(f"{indent}if {node['column']} {test} {node['threshold']:g}:")
        print_tree(node[side], indent + "  ")


def main() -> None:
    with connect() as client:
        dataset = client.upload(Path(__file__).parent / "nhefs.csv")
        fit = dataset.fit(treatment="qsmk", outcome="wt82_71", covariates=COVARIATES)
        print(f"NHEFS: weight gained over 11 years by {fit.result.rows_used:,} smokers, had more or fewer quit\n")
        print("odds of quitting   share who quit   mean gain in kg (95% interval)")
        for result in fit.evaluate(deltas=[0.1, 0.2, 0.5, 1, 2, 5, 10]).results:
            print(f"  x {result.policy.delta:<14g} {result.treated_share.estimate:8.0%}         {shown(result.value)}")

        constraints = [{"type": "demographic_parity", "column": "sex", "max": 0.01}, {"type": "budget", "max": 0.4}]
        learned = fit.learn("tree", features=["age", "sex", "wt71"], max_odds_ratio=5, constraints=constraints).result
        print("\nTaking weight gain as the aim, the best policy under parity by sex and a budget of 40%:")
        print_tree(learned.policy.root.to_dict())
        print(f"Held-out difference from current practice, in kg: {shown(learned.held_out.difference)}")


if __name__ == "__main__":
    main()
