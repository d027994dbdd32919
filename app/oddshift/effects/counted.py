"""Folds of counted rows that differ as folds of people would.

A row that stands for very many people is cut into pieces, and the folds get whole pieces. The folds then differ by more
than chance, or not at all, and either way one fold's noise says something about another's.
"""

from dataclasses import replace

import numpy as np

from oddshift.estimation.columns import Ints
from oddshift.estimation.sample import Sample


def with_people_dealt_at_random(sample: Sample, rows: Ints, folds: Ints, seed: int) -> Sample:
    """Shares each row's people out afresh among the folds that have a piece of it. Its total stays as it was."""
    seen = sample.observations
    if seen.counts is None or seen.weights is None:
        return sample
    cells, cell_of_piece = np.unique(np.column_stack([rows, folds]), axis=0, return_inverse=True)
    row_of_cell = np.unique(cells[:, 0], return_inverse=True)[1]
    in_cell = np.bincount(cell_of_piece, seen.counts)
    in_row = np.bincount(row_of_cell, in_cell)[row_of_cell]

    # A Dirichlet draw has the mean and nearly the variance of a multinomial one, and leaves no piece empty.
    drawn = np.random.default_rng(seed).gamma(in_row / np.bincount(row_of_cell)[row_of_cell])
    dealt = in_row * drawn / np.bincount(row_of_cell, drawn)[row_of_cell]
    # A row that was written out person by person has been dealt at random already.
    factors = np.where(seen.counts > 1, (dealt / in_cell)[cell_of_piece], 1.0)
    return replace(sample, observations=replace(seen, counts=seen.counts * factors, weights=seen.weights * factors))
