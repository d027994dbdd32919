"""Imported by the fork server alone: loads what its children need, so that each starts in milliseconds."""

import gc
import os
from importlib import import_module

from oddshift.jobs.forking import PRELOAD_VARIABLE

gc.disable()
for name in os.environ.get(PRELOAD_VARIABLE, "").split():
    import_module(name)
# A child's collector would otherwise touch, and so copy, every page that it shares with this process.
gc.freeze()
gc.enable()
