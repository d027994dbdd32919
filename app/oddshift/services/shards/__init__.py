"""A table that is too large to hold, as shards that are not."""
