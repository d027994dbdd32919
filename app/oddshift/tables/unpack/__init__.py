"""Step 1: tells what a file is, and takes off its compression and encoding."""
