"""Numbers in words, to no more digits than their uncertainty earns."""

import math
import re
from dataclasses import dataclass

from oddshift.schemas.common import Estimate

# A share's error that is this small beside it comes from arithmetic, and earns no digits.
_ROUNDING_OF_SHARES = 1e-6
# However well a share is known, nobody reads more than about four digits of it.
_FINEST_SHARE = 2e-3


def number(value: float, digits: int = 3) -> str:
    if 10**digits - 0.5 <= abs(value) < 1e12:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0.0:.{digits}g}".replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def confidence(level: float) -> str:
    return f"{number(100 * level, 6)}%"


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {p:.3g}"


def _rounded(value: float, error: float | None) -> str:
    if not error or not 1e-7 < error < 1e11 or abs(value) >= 1e12:
        return number(value)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    # An end of an interval that rounded to zero would hide which side of zero it is on.
    if round(value, decimals) == 0:
        return number(value, 1)
    return f"{value:,.{decimals}f}".replace("-", "−")


@dataclass(frozen=True)
class Unit:
    """How one kind of quantity is written: `symbol` in tables and on axes, `words` in sentences."""

    factor: float = 1
    symbol: str = ""
    words: str = ""
    signed: bool = False

    def _figure(self, value: float, error: float | None) -> str:
        sign = "+" if self.signed and value > 0 else ""
        if self.symbol and error:
            error = None if error < _ROUNDING_OF_SHARES * abs(value) else max(error, _FINEST_SHARE * abs(value))
        figure = _rounded(value * self.factor, error and error * self.factor)
        return sign + (re.sub(r"^100\.0+$", "100", figure) if self.symbol else figure)

    def of(self, value: float, error: float | None = None) -> str:
        return self._figure(value, error) + self.symbol

    def point(self, estimate: Estimate) -> str:
        return self.of(estimate.estimate, estimate.std_error)

    def size(self, estimate: Estimate) -> str:
        """Without its sign, for a sentence whose verb gives the direction."""
        return self._figure(abs(estimate.estimate), estimate.std_error).lstrip("+") + self.words

    def between(self, lower: float | None, upper: float | None, error: float | None) -> str:
        if lower is None or upper is None:
            return "no interval"
        if math.isclose(lower, upper, rel_tol=1e-13):
            return ""
        return f"{self._figure(lower, error)} to {self.of(upper, error)}"

    def interval(self, estimate: Estimate) -> str:
        return self.between(estimate.lower, estimate.upper, estimate.std_error)


AMOUNT = Unit()
CHANGE = Unit(signed=True)
SHARE = Unit(100, "%", "%")
SHARE_CHANGE = Unit(100, "\u00a0pts", " percentage points", signed=True)
