"""Step 5: writes the typed table."""
