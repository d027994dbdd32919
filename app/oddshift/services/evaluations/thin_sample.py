"""Warns of the groups of a large table of which its models were trained on too few rows."""

from collections.abc import Iterator, Mapping

import numpy as np

from oddshift.estimation.columns import Categories
from oddshift.notices import Notice, listed
from oddshift.services.fits.adjustment import is_randomised
from oddshift.services.fits.opened import OpenFit

# What sets a group apart escapes m rows if it is under about 4/√m in both models. That can bias a difference by 16/m,
# where the standard error from the group's n rows is about 2/√n. So m should be at least this many times √n.
_TIMES_THE_ROOT = 8
# A group of which the sample has more than this share is about as well off as in a small table.
_AMPLE_SHARE = 0.5


def thin_sample_warnings(
    sampled: OpenFit, by: str, of_sample: Categories, sizes: Mapping[str, int]
) -> Iterator[Notice]:
    """`of_sample` has the group of each sampled row, and `sizes` are the groups' in the whole table."""
    if is_randomised(sampled):
        return
    seen = dict(zip(of_sample.levels, of_sample.counts().tolist(), strict=True))
    needed = {level: min(_TIMES_THE_ROOT * np.sqrt(size), _AMPLE_SHARE * size) for level, size in sizes.items()}
    if thin := [level for level in sizes if seen.get(level, 0) < needed[level]]:
        fewest = min(thin, key=lambda level: seen.get(level, 0))
        yield Notice(
            "thin_sample",
            f"The group {listed(thin)} of '{by}' has few rows in the sample that trained the models, as few as "
            f"{seen.get(fewest, 0):,} of {sizes[fewest]:,}. Confounding that is particular to it may be left in, so "
            "its interval and the test of heterogeneity may mislead. Fit that group by itself, with where.",
        )
