"""Off-policy evaluation and policy learning with incremental propensity score policies."""

from importlib.metadata import version

__version__ = version("oddshift")
