"""JSON objects whose fields are attributes."""

import copy
from collections.abc import Iterable
from typing import Any

# Their keys are the user's arms, columns or labels, so they stay dictionaries.
_MAPS = {"arm_shares", "arms", "codes", "coefficients", "columns", "cost", "impute", "value_labels"}
_MAPS |= {"labels", "means", "study_means", "two_valued"}
_MAPS |= {"markers", "odds_ratios", "other_outcomes", "probabilities", "propensities"}


def _wrapped(value: Any, name: str = "") -> Any:
    if isinstance(value, list):
        return [_wrapped(item) for item in value] if value and isinstance(value[0], dict) else value
    if not isinstance(value, dict):
        return value
    return {key: _wrapped(item) for key, item in value.items()} if name in _MAPS else Fields(value)


class Fields:
    """A job's `result` lends it those fields that it does not have itself."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def _visible(self) -> dict[str, Any]:
        return (self._data.get("result") or {}) | self._data

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in (visible := self._visible()):
            unfinished = self._data.get("status") in ("queued", "running")
            raise AttributeError(f"There is no field '{name}'" + " yet: call wait() first" * unfinished)
        return _wrapped(visible[name], name)

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._visible()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fields) and self._data == other._data

    def __repr__(self) -> str:
        return "(" + ", ".join(f"{name}={_wrapped(value, name)!r}" for name, value in self._data.items()) + ")"

    def to_dict(self) -> dict[str, Any]:
        """As the API gave it."""
        return copy.deepcopy(self._data)
