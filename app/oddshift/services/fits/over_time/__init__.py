"""From a long table, as people keep it, to a panel of subjects and periods."""
