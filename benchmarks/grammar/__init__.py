"""Designs that nobody chose: each seed draws covariates, structure, overlap, an outcome and a size."""

from benchmarks.grammar.draw import RandomDesign, draw_design
from benchmarks.grammar.structures import KINDS, RESERVED_KINDS

__all__ = ["KINDS", "RESERVED_KINDS", "RandomDesign", "draw_design"]
