"""Scoring from a bundle, with no server. It reads and scores rows with the server's own code."""
