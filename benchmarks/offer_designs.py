"""Offers that raise spending for some and complaints for others, with the truth known for every person."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, softmax

from oddshift.estimation.columns import Floats, Ints

ARMS = ("none", "mail", "call")
COVARIATES = ["x", "z", "g"]


@dataclass(frozen=True)
class Customers:
    """`chances` are those of current practice. They and the two outcomes' means have the shape (arms, people)."""

    table: pl.DataFrame
    chances: Floats
    spend: Floats
    complaint: Floats

    def drawn(self, chances: Floats, random: np.random.Generator) -> Ints:
        return (random.random(chances.shape[1]) > chances.cumsum(axis=0)[:-1]).sum(axis=0)

    def given(self, arms: Ints, random: np.random.Generator, works: bool = True) -> pl.DataFrame:
        """The table, with what came of these arms. Unless it `works`, treatment changes nobody's spending."""
        people = np.arange(len(arms))
        return self.table.with_columns(
            a=np.array(ARMS)[arms] if len(self.chances) > 2 else arms,
            y=self.spend[arms * works, people] + random.standard_normal(len(arms)),
            complaint=(random.random(len(arms)) < self.complaint[arms, people]) * 1,
        )

    def as_usual(self, random: np.random.Generator) -> pl.DataFrame:
        return self.given(self.drawn(self.chances, random), random)


def customers(
    people: int, random: np.random.Generator, arms: int = 2, is_confounded: bool = True, shift: float = 0.0
) -> Customers:
    """Mail helps where x is high, and annoys where z is. A call helps where x is low. `shift` moves z."""
    x, z = random.standard_normal((2, people)) + np.array([[0], [shift]])
    g = random.choice(["F", "M"], people)
    table = pl.DataFrame({"id": [f"c{number}" for number in random.permutation(people)], "x": x, "z": z, "g": g})
    leaning = np.array([0 * x, 0.4 * x - 0.4 * z - 0.3, 0.3 * z - 0.3])[:arms] * is_confounded
    spend = x + z + np.array([0 * x, 0.4 + 0.6 * x + 0.2 * z, -0.2 - 0.6 * x])[:arms]
    complaint = expit(-2 + 0.3 * x + np.array([0 * x, 0.9 + 0.8 * z, 0.3 + 0 * x]))[:arms]
    return Customers(table, softmax(leaning, axis=0), spend, complaint)
