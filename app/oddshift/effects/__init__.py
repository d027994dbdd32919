"""How the effect of a treatment varies: each person's predicted effect, and tests and summaries of it."""
