"""The methods paragraph of a paper, made from what a job really did."""
