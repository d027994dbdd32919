"""What a caller gives to the reader and gets back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from oddshift.errors import TooLargeError
from oddshift.notices import Notice
from oddshift.tables.values.spellings import tidy_name

ColumnType = Literal["number", "category", "boolean", "date"]
Code = int | float | str
HeldAs = Literal["numbers", "text"]
# The unit of a column that a spreadsheet shows as percentages, and holds as hundredths of them.
FRACTION = "fraction"


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of the detection. None leaves the choice to the reader."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None  # 1-based; 0 says that there is no header
    missing: tuple[str, ...] | None = None
    sheet: str | None = None
    text_columns: tuple[str, ...] | None = None
    date_order: str | None = None
    detection_limits: str | None = None
    also_missing: tuple[str, ...] | None = None
    column_missing: tuple[str, ...] | None = None  # each is COLUMN=MARKER

    @cached_property
    def shared_markers(self) -> frozenset[str]:
        """The markers that were chosen for every column."""
        chosen = (*(self.missing or ()), *(self.also_missing or ()))
        return frozenset(marker.strip() for marker in chosen) - {""}

    @cached_property
    def markers_by_column(self) -> dict[str, frozenset[str]]:
        """The markers that were chosen for one column, by its name."""
        markers: dict[str, frozenset[str]] = {}
        for entry in self.column_missing or ():
            written, _, marker = entry.rpartition("=")
            name = tidy_name(written)
            markers[name] = (markers.get(name, frozenset()) | {marker.strip()}) - {""}
        return markers

    def chosen_markers(self, column: str) -> frozenset[str]:
        """Every marker that was chosen, and holds in this column."""
        return self.shared_markers | self.markers_by_column.get(column, frozenset())


@dataclass(frozen=True)
class TableLimits:
    max_unpacked_bytes: int = 16 * 2**30
    max_rows: int = 1_000_000_000
    max_columns: int = 5_000
    max_json_depth: int = 16
    max_record_bytes: int = 16 * 2**20
    max_compression_ratio: int = 500
    # A sheet is held in memory whole, so workbooks have tighter limits.
    max_workbook_bytes: int = 2 * 2**30
    max_workbook_cells: int = 30_000_000

    def check_shape(self, rows: int = 0, columns: int = 0) -> None:
        if rows > self.max_rows:
            raise TooLargeError(
                "too_many_rows", f"The table has more than the limit of {self.max_rows:,} rows. Send a sample."
            )
        if columns > self.max_columns:
            raise TooLargeError(
                "too_many_columns",
                f"The table has more than the limit of {self.max_columns:,} columns. Send only those you need.",
            )

    def check_unpacked(self, size: int) -> None:
        if size > self.max_unpacked_bytes:
            raise TooLargeError(
                "unpacked_too_large",
                f"Unpacked, the table is over the limit of {self.max_unpacked_bytes:,} bytes. "
                "Send fewer rows or columns.",
            )

    def check_record(self, size: int, allowance: int = 1) -> None:
        if size > allowance * self.max_record_bytes:
            raise TooLargeError(
                "record_too_large",
                f"One line or JSON record is over the limit of {allowance * self.max_record_bytes:,} bytes. "
                "Send one line or record for each row.",
            )


@dataclass(frozen=True)
class Column:
    """From `unit` on, the fields say how it was read, so that new rows can be read alike."""

    name: str
    type: ColumnType
    missing: int
    levels: tuple[str, ...] | None = None
    distinct: int | None = None
    codes: dict[str, Code] | None = None
    minimum: float | None = None
    maximum: float | None = None
    mean: float | None = None
    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    held_as: HeldAs | None = None
    value_labels: dict[str, str] | None = None
    missing_codes: Sequence[Sequence[Code]] | None = None
    markers: dict[str, int] | None = None  # how many values each marker took
    ordered: bool = False
    level_order: Sequence[str] | None = None  # every level of an ordered category, whether or not a row has it


@dataclass(frozen=True)
class Reading:
    """How the file was read. `missing` holds the markers that were found and taken as missing."""

    format: str
    compression: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] | None = None
    sheet: str | None = None
    date_order: str | None = None
    other_sheets: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableSummary:
    rows: int
    columns: tuple[Column, ...]
    reading: Reading
    warnings: tuple[Notice, ...]
