"""Values of given policies."""
