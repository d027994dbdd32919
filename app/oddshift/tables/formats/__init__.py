"""Step 2: one reader for each format, which gives a raw table."""
