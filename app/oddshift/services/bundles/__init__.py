"""A policy in one file, with all that scoring it needs and no rows."""
