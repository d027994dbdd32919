"""Stored specs, and what they mean on a study."""
