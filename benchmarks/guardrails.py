"""Guardrails, baselines and other outcomes, through a real server: whether bounds hold, and intervals cover."""

from argparse import Namespace

import numpy as np

from benchmarks.harness import print_header, print_row, run_studies
from benchmarks.offer_designs import ARMS, Customers, customers
from benchmarks.service import as_parquet, warm_server
from oddshift.estimation.columns import Floats
from tests.support.client import TREAT_NONE, Client
from tests.support.offers import every_chance

ROWS, MOST_COMPLAINTS = 10_000, 0.04
CLASSES = ("incremental_linear", "incremental_tree", "rule_tree")


class Truth:
    """A large population, on which a stored policy is scored."""

    def __init__(self, api: Client, arms: int) -> None:
        self._api, self.people = api, customers(100_000, np.random.default_rng(10**6), arms)
        self._dataset = api.upload(as_parquet(self.people.table))["id"]

    def chances(self, policy_id: str) -> Floats:
        return every_chance(self._api.score(policy_id, dataset_id=self._dataset))

    def change(self, chances: Floats, outcome: str) -> float:
        """From treating nobody."""
        means = getattr(self.people, outcome)
        return float((chances * (means - means[0])).sum(axis=0).mean())


def _fit(api: Client, people: Customers, random: np.random.Generator) -> dict:
    arms = {"arms": list(ARMS)} if len(people.chances) > 2 else {}
    return api.fit(as_parquet(people.as_usual(random)), other_outcomes=["complaint"], higher_is_better=True, **arms)


def _covers(found: dict, truth: float) -> bool:
    return bool(found["lower"] <= truth <= found["upper"])


def _run(api: Client, truths: dict[int, Truth], seed: int) -> list[float]:
    """Every fourth study has three arms, and the classes take turns."""
    random, arms = np.random.default_rng(seed), 3 if seed % 4 == 3 else 2
    fit, truth = _fit(api, customers(ROWS, random, arms), random), truths[arms]
    asked = {"policy_class": {"type": CLASSES[seed % len(CLASSES)]}, "baseline": TREAT_NONE}
    guardrail = {"type": "outcome", "column": "complaint", "max_difference": MOST_COMPLAINTS}
    plain = api.optimize(fit, **asked, constraints=[guardrail])["result"]
    sure = api.optimize(fit, **asked, constraints=[guardrail | {"confidence": 0.9}], holdout=False)["result"]
    without, with_it = (truth.chances(each["policy_id"]) for each in (plain, sure))
    (of_odds,) = api.evaluate(fit, deltas=[3], baseline=TREAT_NONE)["results"]
    raised = truth.people.chances * np.array([1, *[3] * (arms - 1)])[:, None]
    held_out = plain["held_out"]
    api.delete(f"/v1/datasets/{fit['dataset_id']}?cascade=true")
    return [
        truth.change(without, "complaint") <= MOST_COMPLAINTS,
        truth.change(with_it, "complaint") <= MOST_COMPLAINTS,
        truth.change(without, "spend"),
        truth.change(with_it, "spend"),
        _covers(held_out["difference"], truth.change(without, "spend")),
        _covers(held_out["other_outcomes"]["complaint"]["difference"], truth.change(without, "complaint")),
        _covers(
            of_odds["other_outcomes"]["complaint"]["difference"], truth.change(raised / raised.sum(axis=0), "complaint")
        ),
    ]


def guardrails(arguments: Namespace) -> None:
    seeds = np.arange(arguments.repetitions or 200) + arguments.first_seed
    with warm_server(workers=1) as (_, api):
        truths = {arms: Truth(api, arms) for arms in (2, 3)}
        runs = np.array([_run(api, truths, int(seed)) for seed in seeds], dtype=float)
    covered = ("gain covered", "held-out complaints covered", "complaints at δ = 3 covered")
    print_header("class", "runs", "holds without", "holds with 0.9", "gain kept", *covered)
    by_class = {name: runs[seeds % len(CLASSES) == place] for place, name in enumerate(CLASSES)}
    for name, own in ({"all": runs} | by_class).items():
        without, with_it, gain, kept, *coverage = own.mean(axis=0).tolist()
        print_row([name, len(own), without, with_it, kept / gain, *coverage])


if __name__ == "__main__":
    run_studies(__doc__, guardrails)
