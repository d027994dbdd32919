"""A policy as a SELECT. It is built as a tree of SQLGlot's expressions, so users' names and levels stay text."""
