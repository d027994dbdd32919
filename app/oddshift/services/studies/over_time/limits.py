"""Requests over time that the table contradicts, or that would cost far more than its size suggests."""

import numpy as np

from oddshift.errors import InvalidInputError
from oddshift.estimation.columns import Floats
from oddshift.estimation.panel import Panel
from oddshift.nuisance.over_time.choice import contradicted_after

MAX_HISTORY = 24


def check_history(history: int, panel: Panel) -> None:
    """Every period's regression has columns for every earlier period in its history, so the cost is their product."""
    if min(history, panel.periods - 1) > MAX_HISTORY:
        raise InvalidInputError(
            "history_too_long",
            f"The models can see at most {MAX_HISTORY} earlier periods. Lower history, and add what matters of the "
            "older past, such as a first value or a running mean, as a covariate.",
            "/over_time/history",
        ).mended_by("/over_time/history", MAX_HISTORY)


def check_known_chance(chance: float, panel: Panel, treated: Floats) -> None:
    if contradiction := contradicted_after(panel, treated, np.full(len(treated), chance)):
        raise InvalidInputError(
            "propensity_contradicted",
            f"The known chance is {chance:g}, but {contradiction}. If it is only that of the first assignment, leave "
            "out propensity_model, so that later periods' chances are learned. To compare the arms as assigned, make "
            "the treatment the assigned arm on every row.",
            "/propensity_model",
        )
