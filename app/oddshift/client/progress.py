"""The progress bar."""

import sys
from typing import Any

from tqdm import tqdm

_BAR = "{desc}: {percentage:3.0f}%|{bar:24}| {elapsed}{postfix}"


def progress_bar(title: str, total: float, shown: bool | None) -> "tqdm[Any]":
    """Unless `shown` says otherwise, it shows in terminals and notebooks."""
    if shown is None:
        shown = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(total=total, desc=title, bar_format=_BAR, disable=not shown, leave=False)
