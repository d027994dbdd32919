"""Tables that come in parts: an upload is opened, given its parts, and completed into a dataset."""
