"""Oddshift from Python: `connect`, `upload`, `fit`, and then `evaluate`, `effects`, `learn` and `score`."""

from oddshift.client.audit import Audit
from oddshift.client.characteristics import Characteristics
from oddshift.client.comparison import Comparison, compare
from oddshift.client.connection import Client, connect
from oddshift.client.effects import Effects, PredictedEffects
from oddshift.client.errors import JobError, OddshiftError, OddshiftWarning
from oddshift.client.resources import Dataset, Evaluation, Fit, Optimization, Policy
from oddshift.client.scores import Scores
from oddshift.client.scoring import Scoring

__all__ = [
    "Audit",
    "Characteristics",
    "Client",
    "Comparison",
    "Dataset",
    "Effects",
    "Evaluation",
    "Fit",
    "JobError",
    "OddshiftError",
    "OddshiftWarning",
    "Optimization",
    "Policy",
    "PredictedEffects",
    "Scores",
    "Scoring",
    "compare",
    "connect",
]
