"""A policy in use, judged against the people who were held out from it at random."""
