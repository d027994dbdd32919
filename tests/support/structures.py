"""One table of covariates, and surfaces over it that a linear model cannot follow."""

import numpy as np

from oddshift.estimation.columns import Categories


def covariates(rows, random):
    frame = {f"x{index}": column for index, column in enumerate(random.standard_normal((6, rows)))}
    frame |= {"east": random.random(rows), "north": random.random(rows), "day": random.integers(0, 1461, rows) * 1.0}
    frame["postcode"] = 10_000 + 137.0 * random.integers(0, 60, rows)
    frame["lab"] = np.where(random.random(rows) < 0.4, np.nan, random.standard_normal(rows))
    for name, count in (("ward", 4), ("site", 30)):
        frame[name] = Categories(random.integers(0, count, rows), tuple(f"{name} {code}" for code in range(count)))
    return frame


def _effects(*shape):
    return np.random.default_rng(9).standard_normal(shape)


def _spot(frame, east, north):
    return np.exp(-((frame["east"] - east) ** 2 + (frame["north"] - north) ** 2) / 0.02)


STRUCTURES = {
    "season": lambda f: np.sin(2 * np.pi * f["day"] / 365.25),
    "weekend": lambda f: (f["day"] % 7 > 4) * 1.0,
    "codes": lambda f: _effects(60)[((f["postcode"] - 10_000) / 137).astype(int)],
    "hot spots": lambda f: _spot(f, 0.3, 0.3) - _spot(f, 0.7, 0.4) + _spot(f, 0.5, 0.8),
    "score": lambda f: (f["x0"] + f["x1"] - f["x2"] + 0.5 * f["x3"] - f["x4"] + f["x5"] > 0.5) * 1.0,
    "checklist": lambda f: (sum(f[f"x{index}"] > 0.4 for index in range(5)) >= 2) * 1.0,
    "rules": lambda f: np.where(f["x0"] > 0, f["x1"] > 0.3, (f["ward"].codes < 2) & (f["x2"] < 0.5)) * 1.0,
    "two categories": lambda f: _effects(4, 30)[f["ward"].codes, f["site"].codes],
    "slope by site": lambda f: _effects(30)[f["site"].codes] * f["x0"],
    "three signs": lambda f: np.sign(f["x0"] * f["x1"] * f["x2"]),
    "blank": lambda f: np.where(np.isnan(f["lab"]), f["x0"], -f["x0"]),
    "score by ward": lambda f: (
        (sum(_effects(4, 3)[f["ward"].codes, index] * f[f"x{index}"] for index in range(3)) > 0) * 1.0
    ),
}
