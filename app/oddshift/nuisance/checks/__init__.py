"""Measures of a fit, and the warnings that follow from them."""
