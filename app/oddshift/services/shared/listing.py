"""A page of a workspace's resources, bounded in bytes as well as in number."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from oddshift.schemas.common import Paging
from oddshift.services.shared.context import Context
from oddshift.services.shared.lost_rows import LostRows
from oddshift.services.shared.records import DATASETS, Kind, R

_PAGE_BYTES = 2 * 2**20
_MEASURED_AT_ONCE = 50


def _sizes(connection: sa.Connection, columns: list[sa.Column[Any]], ids: list[str]) -> Iterator[int]:
    """Measuring a row reads it, so only as many are measured as the page takes."""
    key, documents = columns[0].table.c.id, [column for column in columns if isinstance(column.type, sa.JSON)]
    lengths = [sa.func.length(sa.cast(column, sa.Text)) for column in documents]
    for start in range(0, len(ids), _MEASURED_AT_ONCE):
        some = ids[start : start + _MEASURED_AT_ONCE]
        rows = connection.execute(sa.select(key, *lengths).where(key.in_(some)))
        sizes = {row[0]: sum(filter(None, row[1:])) for row in rows}
        yield from (sizes.get(resource_id, 0) for resource_id in some)


def list_page(context: Context, kind: Kind[R], paging: Paging, *conditions: Any) -> tuple[list[R], str | None]:
    table, newest, summary = kind.table, paging.order == "newest", paging.view == "summary"
    order = table.c.id.desc() if newest else table.c.id.asc()
    query = sa.select(table.c.id).where(table.c.workspace == context.workspace, *conditions).order_by(order)
    query = query.where(*(table.c[column] == parent for column, parent in paging.parents().items() if parent))
    if paging.after:
        query = query.where(table.c.id < paging.after if newest else table.c.id > paging.after)
    # A dataset's count of rows is stored with its columns, so those are read and then left out.
    columns = [column for column in table.c if column.name != "result" or not summary or kind is DATASETS]
    with context.database.connect() as connection:
        ids, count, total = list(connection.scalars(query.limit(paging.limit + 1))), 0, 0
        for size in _sizes(connection, columns, ids[: paging.limit]):
            if count and total + size > _PAGE_BYTES:
                break
            count, total = count + 1, total + size
        rows = connection.execute(sa.select(*columns).where(table.c.id.in_(ids[:count])).order_by(order)).mappings()
        lost_rows = LostRows(connection)
        items = [kind.resource(lost_rows.warned(table, {"result": None, **row})) for row in rows.all()]
    if summary and kind is DATASETS:
        items = [item.model_copy(update={"columns": []}) for item in items]
    return items, ids[count - 1] if count < len(ids) else None
