"""Off-policy evaluation and policy learning with incremental propensity score policies."""

import os
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from oddshift.offline.policy import LoadedPolicy

__version__ = version("oddshift")


def load_policy(path: str | os.PathLike[str]) -> "LoadedPolicy":
    """Opens a bundle, whose `score` gives the server's scores with no server."""
    # Late, so that importing this package stays quick, and loads no NumPy.
    policy: LoadedPolicy = import_module("oddshift.offline.policy").load_policy(path)
    return policy
