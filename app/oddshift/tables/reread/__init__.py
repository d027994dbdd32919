"""Reads new rows as a study's own column was read, whatever their own file made of them."""
