"""Durable jobs on DBOS: the queue, the workflows, child processes and the heartbeat."""
