"""Parts that were typed one by one, made into the table that one file of their rows would give."""
