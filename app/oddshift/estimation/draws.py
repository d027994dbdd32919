"""From chances to decisions."""

from collections.abc import Iterable
from hashlib import sha256

import numpy as np

from oddshift.estimation.columns import Bools, Floats, Ints

HOLDOUT_WORD = "holdout"


def _uniforms(prefix: str, ids: Iterable[str]) -> Floats:
    """The first 8 bytes of SHA-256 of the prefix and each id, big-endian, over 2⁶⁴."""
    digests = b"".join([sha256(f"{prefix}{name}".encode()).digest() for name in ids])
    return np.frombuffer(digests, ">u8")[::4] / 2.0**64


def uniforms_by_id(seed: int, ids: Iterable[str]) -> Floats:
    """Each person's own number from 0 to 1, whoever else is among the rows."""
    return _uniforms(f"{seed}:", ids)


def held_out_by_id(seed: int, ids: Iterable[str], share: float) -> Bools:
    """A larger share holds out the same people, and more."""
    return _uniforms(f"{seed}:{HOLDOUT_WORD}:", ids) < share


def drawn_arms(probabilities: Floats, uniforms: Floats) -> Ints:
    """The reference comes last in the running sum, so the same numbers treat the same people however arms are split."""
    passed = (uniforms >= probabilities.cumsum(axis=0)).sum(axis=0)
    return (passed + 1) % (len(probabilities) + 1)
