"""What every resource needs: its row, its job, lists, deletion and the sweep."""
