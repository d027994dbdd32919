"""Oddshift from Python: `connect`, `upload`, `fit`, and then `evaluate`, `learn` and `score`."""

from oddshift.client.audit import Audit
from oddshift.client.comparison import Comparison, compare
from oddshift.client.connection import Client, connect
from oddshift.client.errors import JobError, OddshiftError, OddshiftWarning
from oddshift.client.resources import Dataset, Evaluation, Fit, Optimization, Policy
from oddshift.client.scores import Scores

__all__ = [
    "Audit",
    "Client",
    "Comparison",
    "Dataset",
    "Evaluation",
    "Fit",
    "JobError",
    "OddshiftError",
    "OddshiftWarning",
    "Optimization",
    "Policy",
    "Scores",
    "compare",
    "connect",
]
