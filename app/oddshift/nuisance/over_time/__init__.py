"""The models of a study over time: those that are fitted once, and the regressions that depend on the policy."""
