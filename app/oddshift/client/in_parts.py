"""Sends Parquet files as the parts of one table, and takes up an upload that an earlier run left unfinished."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from oddshift.client.errors import OddshiftError
from oddshift.client.pieces import Piece, TableFile, pieces_of
from oddshift.client.progress import progress_bar
from oddshift.client.transport import Transport, as_json, new_key

_AT_ONCE = 2
_BLOCK_BYTES = 2**20
# The earlier upload was of other bytes, or has just been removed.
_STALE = ("part_differs", "parts_miscounted", "upload_completed", "not_found")
# The files are at fault, so sending them again would be no use.
_REFUSED = (413, 422)

Described = dict[str, Any]


def _resuming_key(files: list[TableFile], request: dict[str, Any]) -> dict[str, str]:
    """The same for the same files and options. The parts' digests, not this, are what prove them unchanged."""
    listing = [(file.name, file.size, file.modified) for file in files]
    return {"Idempotency-Key": hashlib.sha256(as_json([listing, sorted(request.items())]).encode()).hexdigest()}


def _is_received(piece: Piece, part: Described | None) -> bool:
    if part is None or (part["path"], part["first_row"]) != (piece.name, piece.first_row):
        return False
    piece.content.seek(0)
    digest = hashlib.sha256()
    while block := piece.content.read(_BLOCK_BYTES):
        digest.update(block)
    return bool(digest.hexdigest() == part["sha256"])


def _send(transport: Transport, upload_id: str, number: int, piece: Piece, part: Described | None) -> int:
    """Returns its rows. `part` is what the server had under this number."""
    with piece.content:
        if not (part and _is_received(piece, part)):
            place = {"path": piece.name, "first_row": piece.first_row}
            part = transport.json("PUT", f"uploads/{upload_id}/parts/{number}", file=piece.content, params=place)
    if part["rows"] != piece.rows:
        detail = f"{piece.name!r} changed while it was being sent. Send it again once it is fully written."
        raise OddshiftError("file_changed", detail, 422)
    return piece.rows


def _sent_rows(transport: Transport, upload: Described, pieces: Iterator[Piece]) -> Iterator[int]:
    """Sends every piece, and gives the rows of each as it arrives."""
    received = {part["number"]: part for part in upload["parts"]}
    pool = ThreadPoolExecutor(_AT_ONCE, "oddshift-upload")
    running: set[Future[int]] = set()
    try:
        for number, piece in enumerate(pieces, 1):
            running.add(pool.submit(_send, transport, upload["id"], number, piece, received.get(number)))
            # One more than are being sent, so that the next is cut meanwhile.
            if len(running) > _AT_ONCE:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (each.result() for each in done)
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (each.result() for each in done)
    finally:
        # Ctrl-C must not wait for a part.
        pool.shutdown(wait=False, cancel_futures=True)


def _delete(transport: Transport, upload: Described) -> None:
    """If this fails, the server removes an unfinished upload within a day."""
    with suppress(OddshiftError):
        transport.send("DELETE", f"uploads/{upload['id']}")


def _finish(transport: Transport, upload: Described, files: list[TableFile]) -> Described:
    parts = 0
    with progress_bar("Upload", max(1, sum(file.rows for file in files)), transport.progress) as bar:
        for rows in _sent_rows(transport, upload, pieces_of(files)):
            parts += 1
            bar.update(rows)
            bar.set_postfix_str(f"{bar.n:,} rows sent")
        bar.set_postfix_str("joining the parts")
        return transport.json("POST", f"uploads/{upload['id']}/complete", {"parts": parts})


def _attempt(transport: Transport, files: list[TableFile], request: dict[str, Any], key: dict[str, str]) -> Described:
    upload = transport.json("POST", "uploads", request, headers=key)
    try:
        dataset = _finish(transport, upload, files)
    except OddshiftError as error:
        if error.status in _REFUSED or error.code in _STALE:
            _delete(transport, upload)
        raise
    # This frees the key, so that the next upload of these files is a dataset of its own, as it is for one file.
    _delete(transport, upload)
    return dataset


def upload_in_parts(transport: Transport, files: list[TableFile], request: dict[str, Any], resumes: bool) -> Described:
    key = _resuming_key(files, request) if resumes else new_key()
    try:
        return _attempt(transport, files, request, key)
    except OddshiftError as error:
        if error.code not in _STALE:
            raise
    return _attempt(transport, files, request, key)
