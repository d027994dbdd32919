"""Cross-fitted models of a study."""
