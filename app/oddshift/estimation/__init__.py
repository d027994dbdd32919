"""Policies, influence values and intervals: arrays in, frozen dataclasses out."""
