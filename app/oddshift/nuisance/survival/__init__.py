"""The models of a study of time to an event: the hazards of each cause, and of censoring."""
