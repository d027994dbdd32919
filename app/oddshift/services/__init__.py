"""What the service does, in plain functions: one module for each resource, and the pieces that they share."""
