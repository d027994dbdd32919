"""Step 4: gives each column a type."""
