"""The draws by id of `estimation.draws`, with each database's own SHA-256."""

from collections.abc import Sequence

from sqlglot import exp, parse_one

from oddshift.estimation.draws import HOLDOUT_WORD
from oddshift.services.sql import expressions as sql
from oddshift.services.sql.expressions import Sql

# Eight hexadecimal digits of the digest of TEXT, from the place START, as a whole number.
_DIGITS = {
    "postgres": "('x' || SUBSTR(ENCODE(SHA256(CONVERT_TO(TEXT, 'UTF8')), 'hex'), START, 8))::BIT(32)::BIGINT",
    "duckdb": "CAST('0x' || SUBSTR(SHA256(TEXT), START, 8) AS BIGINT)",
    "bigquery": "CAST('0x' || SUBSTR(TO_HEX(SHA256(TEXT)), START, 8) AS INT64)",
    "snowflake": "TO_NUMBER(SUBSTR(SHA2(TEXT, 256), START, 8), 'XXXXXXXX')",
}


def _uniform(prefix: str, id_column: str, dialect: str) -> Sql:
    """Null for a row with no id."""
    name = exp.Nullif(this=sql.trimmed(id_column), expression=sql.text(""))
    hashed = exp.DPipe(this=sql.text(prefix), expression=name)

    def digits(start: int) -> Sql:
        template = parse_one(_DIGITS[dialect].replace("START", str(start)).replace("TEXT", "hashed"), dialect=dialect)
        return sql.cast(
            template.transform(lambda node: hashed.copy() if isinstance(node, exp.Column) else node), "double"
        )

    return sql.quotient(sql.total([sql.product(digits(1), sql.number(2**32)), digits(9)]), sql.number(2**64))


def drawn(chances: Sequence[Sql], choices: Sequence[Sql], seed: int, id_column: str, dialect: str) -> Sql:
    """The one of `choices` that is drawn. The last is the reference's, and each other has its entry in `chances`."""
    uniform = _uniform(f"{seed}:", id_column, dialect)
    ends = [sql.total(chances[:count]) for count in range(1, len(chances) + 1)]
    tests = [*(sql.under(uniform, end) for end in ends), sql.at_most(ends[-1], uniform)]
    return sql.first_of(zip(tests, choices, strict=True))


def is_held_out(seed: int, id_column: str, share: float, dialect: str) -> Sql:
    return sql.under(_uniform(f"{seed}:{HOLDOUT_WORD}:", id_column, dialect), sql.number(share))
