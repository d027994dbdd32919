"""Streams an uploaded file to disk, whether it is the raw body or a multipart field."""

import hashlib
from pathlib import Path
from typing import BinaryIO

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from oddshift.api.lanes import DISK
from oddshift.errors import BadRequestError, InvalidInputError, TooLargeError
from oddshift.services.datasets.submit import Upload
from oddshift.services.shared.context import Context

_WRITE_BYTES = 2**20
_MAX_NAME = 200
_MAX_HEADER_BYTES = 8192
_FORM_OVERHEAD = 16_384


def _too_large(limit: int) -> TooLargeError:
    return TooLargeError(
        "upload_too_large",
        f"The upload is past the limit of {limit:,} bytes (ODDSHIFT_MAX_UPLOAD_BYTES). Compress it, or send Parquet.",
    )


class _File:
    def __init__(self, file: BinaryIO, limit: int, too_large: TooLargeError) -> None:
        self._file, self._limit, self._too_large, self.digest = file, limit, too_large, hashlib.sha256()

    def write(self, data: bytes) -> None:
        if self._file.tell() + len(data) > self._limit:
            raise self._too_large
        self.digest.update(data)
        self._file.write(data)


class _Form:
    """Sends the part called `file` to disk, and keeps the part called `name`."""

    def __init__(self, boundary: bytes, file: _File) -> None:
        self._file, self._headers, self._part = file, b"", b""
        self._name = self._filename = b""
        self._parts: set[bytes] = set()
        self._ended = False
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._header(data[start:end].lower()),
                "on_header_value": lambda data, start, end: self._header(data[start:end]),
                "on_header_end": self._header_end,
                "on_part_begin": lambda: setattr(self, "_part", b""),
                "on_headers_finished": self._begin_data,
                "on_part_data": lambda data, start, end: self._data(data[start:end]),
                "on_end": lambda: setattr(self, "_ended", True),
            },
        )

    def _header(self, piece: bytes) -> None:
        self._headers = (self._headers + piece)[:_MAX_HEADER_BYTES]

    def _header_end(self) -> None:
        line, self._headers = self._headers, b""
        if line.startswith(b"content-disposition"):
            options = parse_options_header(line.removeprefix(b"content-disposition"))[1]
            self._part = options.get(b"name", b"")
            self._filename = options.get(b"filename", b"") if self._part == b"file" else self._filename

    def _begin_data(self) -> None:
        if self._part not in (b"file", b"name") or self._part in self._parts:
            raise InvalidInputError(
                "invalid_request",
                f"The form has an unexpected field '{self._part[:100].decode(errors='replace')}'. Send one 'file' "
                "and at most one 'name'; reading options go in the query.",
            )
        self._parts.add(self._part)

    def _data(self, data: bytes) -> None:
        if self._part == b"file":
            self._file.write(data)
        else:
            self._name = (self._name + data)[: 4 * _MAX_NAME]

    def write(self, data: bytes) -> None:
        self._parser.write(data)

    def finish(self) -> str | None:
        if not self._ended:
            raise FormParserError
        if b"file" not in self._parts:
            raise InvalidInputError("invalid_request", "The form has no field called 'file'.", "/file")
        return (self._name or self._filename).decode(errors="replace")[:_MAX_NAME] or None


async def receive_file(
    request: Request, context: Context, folder: Path, limit: int, too_large: TooLargeError
) -> Upload:
    media_type, options = parse_options_header(request.headers.get("content-type"))
    is_form = media_type.lower() == b"multipart/form-data"
    body_limit = limit + _FORM_OVERHEAD * is_form
    if int(request.headers.get("content-length", 0)) > body_limit:
        raise too_large
    path, received, pending = folder / "upload", 0, bytearray()
    with path.open("wb") as handle:
        file = _File(handle, limit, too_large)
        try:
            form = _Form(options.get(b"boundary", b""), file) if is_form else None
            async for chunk in request.stream():
                pending += chunk
                if (received := received + len(chunk)) > body_limit:
                    raise too_large
                # The stream ends with an empty chunk.
                if len(pending) >= _WRITE_BYTES or not chunk:
                    await DISK.run(context, (form or file).write, bytes(pending))
                    pending.clear()
            name = form.finish() if form else None
        except FormParserError:
            raise BadRequestError("bad_request", "The multipart body is malformed or cut short.") from None
    return Upload(path, file.digest.hexdigest(), name)


async def receive_upload(request: Request, context: Context, folder: Path) -> Upload:
    limit = context.settings.max_upload_bytes
    return await receive_file(request, context, folder, limit, _too_large(limit))
