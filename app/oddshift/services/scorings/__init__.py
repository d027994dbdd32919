"""Jobs that score a dataset shard by shard, and keep the scores until they are fetched."""
