"""Regressions: each takes encoded training rows and a target, and gives a model that is stored as plain data."""
