"""Audits: what a policy delivered, and whether it was used as it was drawn."""
