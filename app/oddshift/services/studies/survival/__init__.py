"""A study in which each person is treated once, and then followed until an event or until follow-up stops."""
