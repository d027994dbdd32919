"""Scorers that stay open between requests, within a bound on memory."""

import threading
from collections import OrderedDict
from collections.abc import Hashable

from oddshift.services.scores.scorer import Scorer

# Rough sizes in memory: of a scorer's fixed parts, of a Python number or short text in its tuple, of what is kept for
# a column, and of trees that XGBoost has loaded, for each of their stored bytes.
_FIXED_BYTES, _ITEM_BYTES, _COLUMN_BYTES, _TREE_FACTOR = 50_000, 100, 4000, 4


def size_of(scorer: Scorer) -> int:
    """About how many bytes it holds on to, erring high."""
    study = scorer.study
    size = _FIXED_BYTES + 10 * (len(study.table.dataset.model_dump_json()) + len(scorer.spec.model_dump_json()))
    for model in study.models:
        size += _COLUMN_BYTES * len(model.encoder.numbers)
        size += sum(_COLUMN_BYTES + _ITEM_BYTES * len(category.levels) for category in model.encoder.categories)
        for regression in model.propensity_regressions:
            size += _TREE_FACTOR * len(regression.trees.booster) if regression.trees else 0
            # Laid out for a few rows, each fold has room for the others' terms too.
            size += (10 + len(study.models)) * len(repr(regression.additive))
    return size


class OpenScorers:
    """The least recently used go first. It knows nothing of deletion, which whoever uses one must check."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._bytes, self._lock = most_bytes, 0, threading.Lock()
        self._kept: OrderedDict[Hashable, tuple[Scorer, int]] = OrderedDict()

    def find(self, key: Hashable) -> Scorer | None:
        with self._lock:
            if key not in self._kept:
                return None
            self._kept.move_to_end(key)
            return self._kept[key][0]

    def keep(self, key: Hashable, scorer: Scorer) -> None:
        size = size_of(scorer)
        with self._lock:
            if size > self._most_bytes or key in self._kept:
                return
            self._kept[key] = scorer, size
            self._bytes += size
            while self._bytes > self._most_bytes:
                self._bytes -= self._kept.popitem(last=False)[1][1]

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._bytes -= self._kept.pop(key, (None, 0))[1]
