"""A policy applied to new rows."""
