"""Fuzzes the parsers of uploads against reference readers. Run `python -m benchmarks.fuzz --help`."""
