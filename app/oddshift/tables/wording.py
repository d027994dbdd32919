"""Short quotations of the user's data, for messages."""

from collections.abc import Iterable


def quoted(value: object, longest: int = 60) -> str:
    text = str(value)
    return repr(text if len(text) <= longest else text[:longest] + "…")


def listed(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted_list(values: Iterable[object], most: int = 5) -> str:
    return listed(map(quoted, values), most)
