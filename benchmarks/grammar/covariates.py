"""A table of covariates, from which structures take their columns and to which they add their own."""

import numpy as np
from scipy.special import ndtr

from oddshift.estimation.columns import Categories, Column, Floats, Ints

_AMOUNTS = ("normal", "uniform", "skewed", "rounded")
_TYPES = (*_AMOUNTS, "count", "flag")


def standardised(values: np.ndarray) -> Floats:
    return (values - values.mean()) / (values.std() or 1)


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


class Covariates:
    """Columns are correlated through one factor and through their neighbours."""

    def __init__(self, rows: int, studied: int, random: np.random.Generator) -> None:
        self.rows, self.studied, self.random = rows, studied, random
        self.columns: list[Column] = []
        self._amounts: list[Floats] = []
        self._numbers: list[Floats] = []
        self._factor, self._previous = random.standard_normal((2, rows))
        self._loading, self._carry = random.choice([0, 0.3, 0.6]), random.choice([0, 0, 0.4, 0.7])

    def _latent(self) -> Floats:
        fresh = self.random.standard_normal(self.rows)
        self._previous = self._carry * self._previous + np.sqrt(1 - self._carry**2) * fresh
        return self._loading * self._factor + np.sqrt(1 - self._loading**2) * self._previous

    def add_number(self, types: tuple[str, ...] = _TYPES) -> None:
        latent, kind = self._latent(), self.random.choice(types)
        match kind:
            case "uniform":
                column = ndtr(latent)
            case "skewed":
                column = np.exp(self.random.uniform(0.3, 1) * latent)
            case "rounded":
                column = np.round(50 + 12 * latent)
            case "count":
                column = np.floor(np.exp(0.6 + 0.7 * latent))
            case "flag":
                column = (latent > self.random.uniform(-1, 1)) * 1.0
            case _:
                column = latent
        self.columns.append(column)
        # Half the skewed columns act through their logarithm.
        acting = latent if kind == "skewed" and self.random.random() < 0.5 else standardised(column).clip(-4, 4)
        self._numbers.append(acting)
        if kind in _AMOUNTS:
            self._amounts.append(acting)

    def add_category(self, levels: int) -> Ints:
        shares = 1 / np.arange(1, levels + 1) ** self.random.choice([0, 0.5, 1])
        cuts = np.cumsum(self.random.permutation(shares)) / shares.sum()
        codes = np.searchsorted(cuts[:-1], ndtr(self._latent())).astype(np.int32)
        self.columns.append(Categories(codes, tuple(f"level {code}" for code in range(levels))))
        return codes

    def add(self, column: Floats) -> Floats:
        self.columns.append(column)
        return column

    def numbers(self, count: int) -> Floats:
        """Some standardised numbers of any type, shape (count, rows)."""
        return self._some(self._numbers, count, _TYPES)

    def amounts(self, count: int) -> Floats:
        """The same, of the types that take many values."""
        return self._some(self._amounts, count, _AMOUNTS)

    def _some(self, pool: list[Floats], count: int, types: tuple[str, ...]) -> Floats:
        while len(pool) < count:
            self.add_number(types)
        return np.array([pool[index] for index in self.random.choice(len(pool), count, replace=False)])

    def frame(self) -> dict[str, Column]:
        order = self.random.permutation(len(self.columns))
        return {f"x{position + 1}": self.columns[index] for position, index in enumerate(order)}
