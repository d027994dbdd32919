"""Random tables, damage, and the judgement of one file."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

import polars as pl

from oddshift.errors import InvalidInputError, OddshiftError, TooLargeError
from oddshift.tables import ReadOptions, TableLimits, raw_table, read_table
from oddshift.tables.formats import arrow_types, csv_regularity, json_records, json_stream, xlsx_parts
from oddshift.tables.store import staging, writing
from oddshift.tables.unpack import containers, decoding

Table = dict[str, list[Any]]
_PIECES = [*"abcxyz,;|\t\"'\\/{}[]:<>&= \néß中😀", '""', '\\"', "\n```\n", "//", "null", "1,5", "</c>", "\nsep=;\n"]
_NAMES = ["age", "dose", "town", "seen", "größe", "weight kg", "a,b", 'the "x"', "y<z", "arm", "note", "^q.*$"]
_BLOCKS = [
    (json_stream, "_BLOCK"),
    (csv_regularity, "_BLOCK"),
    (decoding, "_BLOCK"),
    (containers, "_BLOCK"),
    (xlsx_parts, "_BLOCK"),
]
_BATCHES = [
    (json_records, "_BATCH_CELLS"),
    (arrow_types, "_BATCH_CELLS"),
    (raw_table, "IN_MEMORY_CELLS"),
    (staging, "_STACKED_CELLS"),
    (writing, "_HELD_BYTES"),
]


@dataclass
class Case:
    """A valid file and its table; or a damaged file, and the table that it held before.

    `references` gives what reference readers make of a damaged file, each written again as plainly as can be.
    Unless it `may_be_called_damaged`, the code `damaged_file` stands for an exception that nobody foresaw.
    """

    content: bytes
    table: Table
    options: dict[str, Any] = field(default_factory=dict)
    references: Callable[[], Iterator[bytes]] | None = None
    may_be_called_damaged: bool = False
    # The relative error with which `references` write a number.
    rounding: float = 0.0


def _fraction(draw: random.Random) -> float:
    number = draw.choice([round(draw.gauss(0, 50), 2), draw.gauss(0, 1), draw.gauss(0, 1) * 10 ** draw.randint(-20, 9)])
    number = float(f"{number:.15g}")
    # 1.234 could be a thousand and more, and is rightly refused in some files.
    return number if len(repr(number).partition(".")[2].partition("e")[0]) != 3 else 0.5


def _label(draw: random.Random, row: int, pieces: Sequence[str]) -> str:
    """Numbered, so that no two are merged as spellings of one."""
    return f"w{row}w" + "".join(draw.choices(pieces, k=draw.choice([0, 1, 2, 6]))) + "e"


def random_table(draw: random.Random, encoding: str = "utf-8") -> Table:
    """Columns of whole numbers, fractions, text, booleans and dates, with gaps, after one that numbers the rows."""
    rows = draw.choice([1, 2, 3, 8, 25, 60, 230])
    pieces = [piece for piece in draw.sample(_PIECES, draw.choice([1, 4, 20])) if piece.encode(encoding, "ignore")]
    kinds: list[Callable[[int], Any]] = [
        lambda _: draw.randint(-(10 ** draw.randint(0, 14)), 10 ** draw.randint(0, 14)),
        lambda _: _fraction(draw),
        lambda row: _label(draw, row, pieces or ["a"]),
        lambda row: _label(draw, row, pieces or ["a"]),
        lambda _: draw.random() < 0.5,
        lambda _: date(1950, 1, 1) + timedelta(draw.randrange(40_000)),
    ]
    table: Table = {"id": list(range(1, rows + 1))}
    for name in draw.sample(_NAMES, draw.randint(1, 6)):
        value, share_missing = draw.choice(kinds), draw.choice([0, 0, 0.3])
        table[name] = [None if row and draw.random() < share_missing else value(row) for row in range(rows)]
    return table


def damaged(draw: random.Random, content: bytes, inserts: Sequence[bytes] = (), most: int = 3) -> bytes:
    """After one or more of: a flipped bit, a cut, and a stretch that is lost, repeated or put in."""
    for _ in range(min(most, draw.choice([1, 1, 2, 3]))):
        if not content:
            break
        at, length = draw.randrange(len(content)), draw.choice([1, 1, 2, 9, 40])
        before, after = content[:at], content[at:]
        content = before + draw.choice(
            [
                bytes([after[0] ^ 1 << draw.randrange(8)]) + after[1:],
                b"",
                after[length:],
                after[:length] + after,
                (draw.choice(inserts) if inserts else draw.randbytes(1)) + after,
            ]
        )
    return content


@contextmanager
def small_blocks(draw: random.Random) -> Iterator[None]:
    """Makes most blocks and some batches small, so that a small file crosses their ends."""
    with ExitStack() as patches:
        for module, name in _BLOCKS:
            if draw.random() < 0.8:
                patches.enter_context(patch.object(module, name, draw.choice([1, 2, 3, 7, draw.randint(8, 300)])))
        for module, name in _BATCHES:
            if draw.random() < 0.25:
                patches.enter_context(patch.object(module, name, draw.randint(20, 200)))
        yield


def _read(content: bytes, options: dict[str, Any], folder: Path) -> Table | OddshiftError:
    source, stored = folder / "upload", folder / "table.parquet"
    source.write_bytes(content)
    try:
        read_table(source, stored, ReadOptions(**options), TableLimits())
    except OddshiftError as error:
        return error
    return pl.read_parquet(stored.read_bytes()).to_dict(as_series=False)


def difference(found: Table, expected: Table, rounding: float = 0.0) -> str | None:
    if list(found) != list(expected):
        return f"the columns are {list(found)}, not {list(expected)}"
    for name, values in expected.items():
        if len(found[name]) != len(values):
            return f"there are {len(found[name])} rows, not {len(values)}"
        for row, (got, wanted) in enumerate(zip(found[name], values, strict=True)):
            if isinstance(got, float) and isinstance(wanted, float) and math.isclose(got, wanted, rel_tol=rounding):
                continue
            if got != wanted or isinstance(got, bool) != isinstance(wanted, bool):
                return f"row {row} of {name!r} is {got!r}, not {wanted!r}"
    return None


def judge(case: Case, draw: random.Random, folder: Path) -> tuple[str, str | None]:
    """What became of the file, and the fault if there is one."""
    with small_blocks(draw):
        found = _read(case.content, case.options, folder)
    if case.references is None:
        fault = f"refused: {found}" if isinstance(found, OddshiftError) else difference(found, case.table)
        return "valid", fault
    if isinstance(found, OddshiftError):
        is_clear = isinstance(found, InvalidInputError | TooLargeError)
        is_foreseen = case.may_be_called_damaged or found.code != "damaged_file"
        return "damaged and refused", None if is_clear and is_foreseen else f"{found.code}: {found}"
    if difference(found, case.table) is None:
        return "damaged and read", None
    fault = f"the reference refuses it, and {difference(found, case.table)}"
    for plain in case.references():
        expected = _read(plain, case.options, folder)
        if isinstance(expected, OddshiftError):
            fault = f"read, though the same cells written plainly are refused: {expected}"
        elif (fault := difference(found, expected, case.rounding)) is None:
            break
    return "damaged and read", fault
