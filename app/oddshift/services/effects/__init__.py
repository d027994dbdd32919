"""Jobs that find who benefits, and their predictions for new rows."""
