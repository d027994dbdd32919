"""`oddshift analyze`: from a file to a table and a report, through the client."""
