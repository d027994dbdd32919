"""Step 3: finds the table in a sheet or a text file, and names its columns."""
