"""Numbers that stand for rows, or for their values. They are the same in every shard and on every machine."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from oddshift.estimation.columns import Floats
from oddshift.nuisance.units import fingerprint

Keys = NDArray[np.uint64]

# The constants of Steele, Lea and Flood's SplitMix64.
_STEP, _FIRST, _SECOND = 0x9E3779B97F4A7C15, np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def uniforms(numbers: np.ndarray, *salt: int) -> Floats:
    """For each whole number, one from 0 to 1 that looks drawn at random. Another salt gives another draw."""
    start = np.random.SeedSequence(salt).generate_state(1, np.uint64)
    mixed = numbers.astype(np.uint64) * np.uint64(_STEP) + start
    mixed = (mixed ^ (mixed >> np.uint64(30))) * _FIRST
    mixed = (mixed ^ (mixed >> np.uint64(27))) * _SECOND
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


def value_keys(values: pl.Series) -> Keys:
    """A hash of each value's text. Polars has a quicker one, but it changes from one version to the next."""
    distinct = values.drop_nulls().unique().sort()
    hashes = np.array([0, *(xxh3_64_intdigest(text.encode()) for text in distinct.cast(pl.String))], dtype=np.uint64)
    return hashes[values.rank("dense").fill_null(0).to_numpy()]


def content_keys(columns: pl.DataFrame) -> Keys:
    """The same for whole rows."""
    keys = np.zeros(len(columns), dtype=np.uint64)
    for values in columns:
        is_text = values.dtype == pl.String
        numbers = value_keys(values) * 1.0 if is_text else values.to_physical().cast(pl.Float64).to_numpy()
        keys = fingerprint([numbers], keys)
    return keys
