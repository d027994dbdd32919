"""The shapes of requests and responses. Their names are a contract: they are added to, never changed."""
