"""Tells formats apart by their first bytes, and unpacks compressed files within the limits."""

import bz2
import gzip
import lzma
import re
import zipfile
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from oddshift.errors import InvalidInputError, TooLargeError
from oddshift.tables.summary import TableLimits
from oddshift.tables.wording import quoted_list

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x00-\x08\x10-\x1f]",
    "xls": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]@",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "sas_xport": rb"HEADER RECORD\*{7}LIB",
}
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "an R data file": rb"RD[XA][23]\n|X\n\x00\x00",
    "an Arrow or Feather file": rb"ARROW1\x00",
    "a SQLite database": rb"SQLite format 3\x00",
    "compressed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb"(?s).{257}ustar[\x00 ]",
    "an HTML or XML page": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)\b",
}
_COMPRESSIONS = ("gzip", "bzip2", "xz", "zip")
_DOCUMENTATION = re.compile(r"(?i)(readme|licen[sc]e)\b|.*\.(md|pdf|docx?|html?)$")
# Below this size a file does no harm, however well it compresses.
_HARMLESS_BYTES = 64 * 2**20


def unsupported(what: str) -> InvalidInputError:
    return InvalidInputError(
        "unsupported_format", f"The file is {what}. Send CSV, TSV, JSON, Parquet, Excel, Stata, SPSS or SAS."
    )


def identify(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(512)
    for what, signature in _FOREIGN.items():
        if re.match(signature, start):
            raise unsupported(what)
    found = next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "text")
    if found == "zip":
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return "xlsx"
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise unsupported("an office document other than xlsx or xls")
    return found


def unpack(source: Path, scratch: Path, limits: TableLimits) -> tuple[Path, str | None]:
    """The file to read, and the name of the compression that was taken off it."""
    compression = identify(source)
    if compression not in _COMPRESSIONS:
        return source, None
    target = scratch / "unpacked"
    packed_size = source.stat().st_size
    with _open_packed(source, compression, limits) as packed, target.open("wb") as unpacked:
        while block := packed.read(2**20):
            check_expansion(unpacked.tell() + len(block), packed_size, limits)
            unpacked.write(block)
    if identify(target) in _COMPRESSIONS:
        raise unsupported("an archive inside an archive")
    return target, compression


def check_expansion(size: int, packed_size: int, limits: TableLimits) -> None:
    limits.check_unpacked(size)
    if size > max(_HARMLESS_BYTES, packed_size * limits.max_compression_ratio):
        raise TooLargeError(
            "unpacked_too_large",
            f"The file unpacks to more than the limit of {limits.max_compression_ratio} times its size. "
            "Send the table as plain CSV.",
        )


def _open_packed(source: Path, compression: str, limits: TableLimits) -> IO[bytes] | BufferedIOBase:
    if compression == "gzip":
        return gzip.open(source)
    if compression == "bzip2":
        return bz2.open(source)
    if compression == "xz":
        return lzma.open(source)
    with zipfile.ZipFile(source) as archive:
        member = _only_table(archive)
        check_expansion(member.file_size, source.stat().st_size, limits)
        return archive.open(member)


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    def is_table(member: zipfile.ZipInfo) -> bool:
        name = PurePosixPath(member.filename).name
        return not (member.is_dir() or name.startswith(".") or _DOCUMENTATION.match(name))

    members = list(filter(is_table, archive.infolist()))
    if len(members) != 1:
        held = quoted_list(member.filename for member in members) or "no table"
        raise InvalidInputError("archive_not_one_table", f"The zip archive holds {held}. Send one table at a time.")
    if members[0].flag_bits & 1:
        raise unsupported("protected by a password")
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods without a bound on memory.
        raise unsupported("a zip archive packed with a method other than Deflate")
    return members[0]
