"""Encoding, learners, cross-fitting and diagnostics for the propensity and the outcome regressions."""
