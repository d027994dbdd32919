"""Studies of offers, and roll-outs of the policies that are learned from them."""

import numpy as np

from benchmarks.offer_designs import ARMS, customers
from tests.support.panels import LINEAR

OFFERS = LINEAR | {"other_outcomes": ["complaint"], "higher_is_better": True, "folds": 3}
THREE_OFFERS = OFFERS | {"arms": list(ARMS)}
DRAW = {"id_column": "id", "seed": 7, "draw": "by_id", "holdout": 0.2}
NO_MORE_COMPLAINTS = {"type": "outcome", "column": "complaint", "max_difference": 0}


def study(people=3000, seed=0, **options):
    random = np.random.default_rng(seed)
    return customers(people, random, **options).as_usual(random)


def every_chance(scores):
    """Of shape (arms, people)."""
    if "probabilities" in scores:
        return np.array(list(scores["probabilities"].values()))
    return np.array([1 - np.array(scores["probability"]), scores["probability"]])


def true_change(api, policy_id, outcome, arms=2, baseline=None):
    """From current practice, or from giving everyone the arm `baseline`."""
    people = customers(40_000, np.random.default_rng(99), arms)
    chances = every_chance(api.score(policy_id, dataset_id=api.upload(people.table)["id"]))
    before = people.chances if baseline is None else np.eye(arms)[:, [baseline]]
    return float(((chances - before) * getattr(people, outcome)).sum(axis=0).mean())


def roll_out(api, policy_id, people=6000, seed=1, works=True, arms=2, shift=0.0, **draw):
    """New people, who get what is drawn for them or, if they are held out, what current practice gives."""
    random = np.random.default_rng(seed)
    new = customers(people, random, arms, shift=shift)
    scores = api.score(policy_id, dataset_id=api.upload(new.table)["id"], **DRAW | draw)
    decided = [ARMS.index(arm or "none") for arm in scores["arm"]] if arms > 2 else list(map(bool, scores["treat"]))
    held_out = np.array(scores.get("held_out", [False] * people))
    taken = np.where(held_out, new.drawn(new.chances, random), decided)
    return new.given(taken, random, works).with_columns(held_out=held_out)
