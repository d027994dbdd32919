"""Policy classes, constraints, the searches over them, and the held-out value of what they find."""
