"""Every name that a release's tests, benchmarks or examples import. A line is added at a release, and never removed."""

from pathlib import Path
from pkgutil import resolve_name


def can_be_imported(name):
    try:
        resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def test_every_released_name_can_still_be_imported():
    names = Path(__file__).with_name("released_names.txt").read_text().split()
    assert len(names) > 100
    assert [name for name in names if not can_be_imported(name)] == []
