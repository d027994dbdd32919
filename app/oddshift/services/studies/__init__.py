"""The kinds of study. Each has a folder, and `kinds.py` alone chooses among them."""
