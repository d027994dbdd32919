"""Records in SQL, and artifacts in a folder or S3."""
