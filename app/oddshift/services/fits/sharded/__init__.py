"""A fit of a table that is too large to hold. `stages.py` gives the order of its steps."""
