"""Small pieces of SQL that mean the same in every dialect."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from sqlglot import exp

from oddshift.errors import InvalidInputError

Sql = exp.Expression


def _printable(text: str) -> str:
    if "\0" in text:
        raise InvalidInputError(
            "unsupported_in_sql", "A name or a level holds a NUL, which SQL cannot. Use the bundle."
        )
    return text


def name(text: str) -> exp.Identifier:
    return exp.Identifier(this=_printable(text), quoted=True)


def text(value: str) -> Sql:
    return exp.Literal.string(_printable(value))


def cast(value: Sql, kind: str) -> Sql:
    return exp.Cast(this=value.copy(), to=exp.DataType.build(kind))


def trimmed(column: str) -> Sql:
    """A column as text, without the spaces, tabs and line ends around it."""
    return exp.Trim(this=cast(exp.Column(this=name(column)), "text"), expression=text(" \t\r\n"))


def number(value: float) -> Sql:
    """With an exponent, since DuckDB reads 0.1 as a decimal, and rounds twice on the way to a double."""
    written = repr(abs(float(value)))
    literal = exp.Literal(this=written if "e" in written else f"{written}e0", is_string=False)
    return exp.Paren(this=exp.Neg(this=literal)) if value < 0 else literal


def _joined(kind: Callable[..., Sql], parts: Iterable[Sql]) -> Sql:
    """From left to right, as NumPy would."""
    first, *rest = (part.copy() for part in parts)
    return exp.Paren(this=reduce(lambda left, right: kind(this=left, expression=right), rest, first)) if rest else first


def total(parts: Iterable[Sql]) -> Sql:
    return _joined(exp.Add, parts)


def product(*parts: Sql) -> Sql:
    return _joined(exp.Mul, parts)


def less(one: Sql, other: Sql) -> Sql:
    return _joined(exp.Sub, (one, other))


def quotient(one: Sql, other: Sql) -> Sql:
    # Typed, or SQLGlot would add casts of its own.
    return exp.Paren(this=exp.Div(this=cast(one, "double"), expression=other.copy(), typed=True))


def either(parts: Sequence[Sql]) -> Sql:
    return _joined(exp.Or, parts) if parts else exp.false()


def both(*parts: Sql) -> Sql:
    return _joined(exp.And, parts)


def is_among(value: Sql, choices: Sequence[Sql]) -> Sql:
    return exp.In(this=value.copy(), expressions=list(choices)) if choices else exp.false()


def negated(condition: Sql) -> Sql:
    return exp.Not(this=exp.Paren(this=condition.copy()))


def is_null(value: Sql) -> Sql:
    return exp.Is(this=exp.Paren(this=value.copy()), expression=exp.Null())


def at_most(one: Sql, other: Sql) -> Sql:
    return exp.LTE(this=one.copy(), expression=other.copy())


def under(one: Sql, other: Sql) -> Sql:
    return exp.LT(this=one.copy(), expression=other.copy())


def first_of(branches: Iterable[tuple[Sql, Sql]], otherwise: Sql | None = None) -> Sql:
    """The value beside the first condition that holds."""
    ifs = [exp.If(this=condition.copy(), true=value.copy()) for condition, value in branches]
    return exp.Case(ifs=ifs, default=otherwise and otherwise.copy())


def indicator(condition: Sql) -> Sql:
    return cast(first_of([(condition, number(1))], number(0)), "double")


def or_else(value: Sql, default: float) -> Sql:
    return exp.Coalesce(this=value.copy(), expressions=[number(default)])


def held(value: Sql, low: float, high: float) -> Sql:
    """For a value that is never null."""
    at_least = exp.Greatest(this=value.copy(), expressions=[number(low)], ignore_nulls=False)
    return exp.Least(this=at_least, expressions=[number(high)], ignore_nulls=False)
