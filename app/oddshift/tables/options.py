"""Checks of the read options, made before the file is opened."""

import codecs
from dataclasses import replace

from oddshift.errors import InvalidInputError
from oddshift.notices import quoted
from oddshift.tables.summary import ReadOptions
from oddshift.tables.values.detection_limits import SHARES

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


def checked_options(options: ReadOptions) -> ReadOptions:
    separator = options.separator
    if separator is not None:
        separator = _SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0' or separator.isalnum():
            raise _invalid("separator", separator, "one ASCII punctuation mark, `tab` or `space`")
    if options.decimal not in (None, ".", ","):
        raise _invalid("decimal", options.decimal, "`.` or `,`")
    if options.date_order not in (None, "dmy", "mdy"):
        raise _invalid("date_order", options.date_order, "`dmy` or `mdy`")
    if options.detection_limits not in (None, *SHARES):
        raise _invalid("detection_limits", options.detection_limits, "`limit`, `half` or `sqrt2`")
    if options.header_row is not None and not 0 <= options.header_row <= 10_000:
        raise _invalid("header_row", options.header_row, "a row number up to 10,000, or 0 for no header")
    for entry in options.column_missing or ():
        if not entry.rpartition("=")[0].strip():
            raise _invalid("column_missing", entry, "a column's name, `=` and a marker, as in `pain=99`")
    encoding = options.encoding
    if encoding is not None:
        try:
            "a".encode(encoding)  # Unlike a look-up, this refuses codecs such as zlib that are not for text.
            encoding = codecs.lookup(encoding).name
        except (LookupError, ValueError):
            raise _invalid("encoding", encoding, "the name of an encoding, such as `utf-8` or `cp1252`") from None
    return replace(options, separator=separator, encoding=encoding)


def _invalid(option: str, value: object, expected: str) -> InvalidInputError:
    return InvalidInputError("invalid_option", f"`{option}` is {quoted(value)}, but must be {expected}.").mended_by(
        f"/{option}"
    )
