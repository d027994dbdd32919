"""Saves the parts of a paper that the command was asked for."""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from oddshift.client.stored import Job

_TITLES = {"evaluation": "The curve", "effects": "Who benefits", "optimization": "The learned policy"}


def _save_figures(jobs: Mapping[str, Job], folder: Path, file_format: str) -> Path:
    folder.mkdir(exist_ok=True)
    for kind, job in jobs.items():
        for name in job.figures():
            job.save_figure(name, folder / f"{kind}-{name}.{file_format}")
    return folder


def save_parts(jobs: Mapping[str, Any], asked: argparse.Namespace) -> Iterator[Path]:
    """`jobs` are those that were run, by kind. It gives each path as it is written."""
    if asked.influence:
        yield jobs["evaluation"].save_influence(asked.influence)
    if asked.effect_rows:
        yield jobs["effects"].save_rows(asked.effect_rows)
    if asked.methods:
        paragraphs = [f"{title}\n\n{jobs[kind].methods()}" for kind, title in _TITLES.items() if kind in jobs]
        asked.methods.write_text("\n".join(paragraphs), encoding="utf-8")
        yield asked.methods
    if asked.figures:
        yield _save_figures(jobs, asked.figures, asked.figure_format or "pdf")
