"""Text in any encoding, with any line ends, to UTF-8."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

import charset_normalizer

from oddshift.errors import InvalidInputError
from oddshift.notices import Notice, Remedy, quoted
from oddshift.tables.unpack.containers import unsupported

_BLOCK = 2**20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
_STRAY_BYTES = "oddshift_cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in stray), error.end


codecs.register_error(_STRAY_BYTES, _as_cp1252)


@dataclass(frozen=True)
class Text:
    """`path` is valid UTF-8 with no bare carriage return; `encoding` is what the upload was in."""

    path: Path
    encoding: str
    warnings: tuple[Notice, ...] = ()
    has_backslash_quote: bool = False


def decode(path: Path, scratch: Path, encoding: str | None) -> Text:
    with path.open("rb") as file:
        start = file.read(2**16)
    encoding = encoding or _wide_encoding(start)
    if encoding is None and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > max(2, len(start) // 20):
        raise unsupported("neither text nor a known table format")
    errors, warnings = "strict", []
    if encoding in (None, "utf-8"):
        undecodable, has_bare_return, has_backslash_quote = _inspect_utf8(path)
        if undecodable is None and not has_bare_return:
            return Text(path, "utf-8", (), has_backslash_quote)
        if undecodable is not None and encoding is None:
            encoding, warning = _guess_code_page(undecodable)
            errors = _STRAY_BYTES
            warnings.append(warning)
    encoding = encoding or "utf-8"
    target = scratch / "decoded"
    has_backslash_quote = False
    try:
        with path.open(encoding=encoding, errors=errors) as old, target.open("w", encoding="utf-8", newline="") as new:
            last = ""
            while block := old.read(_BLOCK):
                has_backslash_quote |= '\\"' in block or last + block[0] == '\\"'
                last = block[-1]
                new.write(block)
    except UnicodeError as error:
        raise InvalidInputError(
            "wrong_encoding", f"The file is not valid {encoding} text ({error}). Set `encoding`, or save it as UTF-8."
        ).mended_by("/encoding") from None
    return Text(target, encoding, tuple(warnings), has_backslash_quote)


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each digit and separator.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _inspect_utf8(path: Path) -> tuple[bytes | None, bool, bool]:
    """The first block that is not UTF-8, if any, and whether there is a bare carriage return, and an escaped quote."""
    has_bare_return = has_backslash_quote = False
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            # A block that ends inside a long line must not part a pair of characters that is looked for.
            if (block[-1:], file.peek(1)[:1]) in ((b"\r", b"\n"), (b"\\", b'"')):
                block += file.read(1)
            try:
                decoder.decode(block, final=not file.peek(1))
            except UnicodeDecodeError:
                return block, has_bare_return, has_backslash_quote
            if b"\r" in block and re.search(rb"\r(?!\n)", block):
                has_bare_return = True
            has_backslash_quote |= b"\\" in block and b'\\"' in block
    return None, has_bare_return, has_backslash_quote


def _guess_code_page(block: bytes) -> tuple[str, Notice]:
    """Digits and separators are the same in every code page, so a wrong guess misspells labels and no more."""
    sample = b"\n".join([line for line in block.splitlines() if not line.isascii()][:500])[: 2**16]
    as_utf8 = sample.decode("utf-8", "replace")
    invalid = as_utf8.count("\ufffd")
    valid = sum(not character.isascii() for character in as_utf8) - invalid
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if valid >= invalid:
        encoding, how = "utf-8", "UTF-8 with stray cp1252 bytes"
    elif sum(map(len, runs)) < 1.5 * len(runs):
        # Lone accents among ASCII letters are too little for a detector, and nearly always Western.
        encoding = how = "cp1252"
    else:
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = how = best.encoding if best else "cp1252"
    example = re.search(r"[\w ]{0,20}[^\x00-\x7f][\w ]{0,20}", sample.decode(encoding, _STRAY_BYTES))
    return encoding, Notice(
        "encoding_guessed",
        f"The file is not valid UTF-8 and was read as {how}, which gives {quoted(example[0] if example else '')}. "
        "If names or labels look wrong, set `encoding`.",
        Remedy("/encoding"),
    )
