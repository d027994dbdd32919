"""A study that follows subjects through periods: from a long table, as people keep it, to values."""
