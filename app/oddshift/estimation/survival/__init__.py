"""Time to an event: the transformation that makes a censored outcome an ordinary one, and curves of the risk."""
