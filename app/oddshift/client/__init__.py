"""Oddshift from Python: `connect`, `upload`, `fit`, and then `evaluate`, `learn` and `score`."""

from oddshift.client.connection import Client, connect
from oddshift.client.errors import JobError, OddshiftError, OddshiftWarning
from oddshift.client.resources import Dataset, Evaluation, Fit, Optimization, Policy
from oddshift.client.scores import Scores

__all__ = [
    "Client",
    "Dataset",
    "Evaluation",
    "Fit",
    "JobError",
    "OddshiftError",
    "OddshiftWarning",
    "Optimization",
    "Policy",
    "Scores",
    "connect",
]
