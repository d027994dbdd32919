"""A study in which each person is treated once."""
