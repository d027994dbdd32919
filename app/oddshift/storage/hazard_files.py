"""A fold's hazards as JSON. Every stored name is written out here."""

import numpy as np

from oddshift.estimation.survival.grid import Grid
from oddshift.nuisance.survival.hazards import HazardModels
from oddshift.nuisance.survival.relative_odds import RelativeOdds
from oddshift.storage.artifacts import FORMAT_VERSION
from oddshift.storage.model_files import Stored, dump_encoder, dump_regression, load_encoder, load_regression


def dump_hazards(models: HazardModels) -> Stored:
    grid, relative = models.grid, models.relative
    return {
        "format_version": FORMAT_VERSION,
        "ticks": grid.ticks.tolist(),
        "exits": grid.exits.astype(int).tolist(),
        "starts": grid.starts.tolist(),
        "encoder": dump_encoder(relative.encoder),
        "regressions": [None if each is None else dump_regression(each) for each in relative.regressions],
        "arms": relative.arms,
        "baselines": models.baselines.tolist(),
        "floors": models.floors.tolist(),
    }


def load_hazards(stored: Stored) -> HazardModels:
    grid = Grid(np.array(stored["ticks"], float), np.array(stored["exits"], float), np.array(stored["starts"]))
    regressions = tuple(None if each is None else load_regression(each) for each in stored["regressions"])
    relative = RelativeOdds(load_encoder(stored["encoder"]), regressions, stored["arms"])
    return HazardModels(grid, relative, np.array(stored["baselines"], float), np.array(stored["floors"], float))
