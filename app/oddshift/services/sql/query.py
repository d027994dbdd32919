"""The whole query: a table's own columns, and then those that scoring would give."""

from collections.abc import Collection

from sqlglot import exp

from oddshift.errors import InvalidInputError
from oddshift.estimation.policies import parts_of
from oddshift.notices import Notice, Remedy, listed
from oddshift.schemas.exports import ExportOptions
from oddshift.services.scores.scorer import Scorer
from oddshift.services.sql import expressions as sql
from oddshift.services.sql.columns import Columns
from oddshift.services.sql.draws import drawn, is_held_out
from oddshift.services.sql.expressions import Sql
from oddshift.services.sql.policies import PolicySql
from oddshift.services.sql.propensities import propensities

# Each place where a policy reads a column is written out again wherever it is needed, at about 200 bytes. This many
# make a query of about a megabyte, which is all that BigQuery takes.
_MOST_READINGS = 5000


def _check_size(scorer: Scorer, asked: ExportOptions) -> None:
    treated_arms = len(scorer.study.arms) - 1
    repeats = (treated_arms + 2) * (treated_arms if asked.seed is not None else 1) * (1 if scorer.is_direct else 3)
    if (len(scorer.uses()) + treated_arms) * repeats > _MOST_READINGS:
        detail = "This policy has too many terms and arms to write as one query. Export it with format=bundle."
        raise InvalidInputError("unsupported_in_sql", detail, "/format")


def _chances(scorer: Scorer, asked: ExportOptions) -> tuple[list[Sql], list[Sql]]:
    """Those of the arms beyond the reference; and one multiplier for all of them, one for each, or none."""
    study, columns = scorer.study, Columns(scorer)
    written = PolicySql(columns, study.table.columns, len(study.arms))
    if scorer.is_direct:
        return [sql.cast(chance, "double") for chance in written.direct_chances(scorer.policy)], []
    multipliers = list(map(written.multiplier, parts_of(scorer.policy)))
    before = propensities(study, columns, asked.propensity_column)
    raised = list(map(sql.product, multipliers * (len(before) // len(multipliers)), before))
    of_reference = sql.held(sql.or_else(sql.less(sql.number(1), sql.total(before)), 0), 0, 1)
    return [sql.quotient(own, sql.total([*raised, of_reference])) for own in raised], multipliers


def _decisions(scorer: Scorer, chances: list[Sql], asked: ExportOptions) -> dict[str, Sql]:
    if asked.seed is None or asked.id_column is None:
        return {}
    reference, *others = scorer.study.arms.levels
    how = asked.seed, asked.id_column, asked.sqlglot_dialect
    decisions = {"treat": drawn([sql.total(chances)], [exp.true(), exp.false()], *how)}
    if scorer.study.arms.named:
        decisions["arm"] = drawn(chances, list(map(sql.text, [*others, reference])), *how)
    if asked.holdout is None:
        return decisions
    held_out = is_held_out(asked.seed, asked.id_column, asked.holdout, asked.sqlglot_dialect)
    decisions = {name: sql.first_of([(sql.negated(held_out), value)]) for name, value in decisions.items()}
    return decisions | {"held_out": held_out}


def _added_columns(scorer: Scorer, asked: ExportOptions) -> dict[str, Sql]:
    arms, (chances, multipliers) = scorer.study.arms, _chances(scorer, asked)
    added = {"probability": sql.total(chances)}
    if len(multipliers) == 1:
        added["odds_ratio"] = multipliers[0]
    if arms.named:
        every = [sql.less(sql.number(1), sql.total(chances)), *chances]
        added |= {f"probability_{level}": chance for level, chance in zip(arms.levels, every, strict=True)}
    if len(multipliers) > 1:
        added |= {f"odds_ratio_{level}": own for level, own in zip(arms.levels[1:], multipliers, strict=True)}
    return added | _decisions(scorer, chances, asked)


def _clash_warnings(scorer: Scorer, names: Collection[str]) -> list[Notice]:
    """The table is not ours to see, but it is often laid out as the study was."""
    of_study = {name.casefold() for name in (*scorer.study.table.columns, scorer.study.arms.treatment.name)}
    if not (clashes := [name for name in names if name.casefold() in of_study]):
        return []
    message = (
        f"The query adds {listed(clashes)}, which the study's table had too. If this table has it, a database may "
        "give you the old column for the new. Give a prefix."
    )
    return [Notice("column_name_taken", message, Remedy("/prefix", "policy_"))]


def write_sql(scorer: Scorer, asked: ExportOptions) -> tuple[str, list[Notice]]:
    _check_size(scorer, asked)
    by_name = {(asked.prefix or "") + name: value for name, value in _added_columns(scorer, asked).items()}
    added = [exp.Alias(this=value, alias=sql.name(name)) for name, value in by_name.items()]
    table = exp.Table(**dict(zip(("this", "db", "catalog"), map(sql.name, reversed(asked.table_parts)), strict=False)))
    # Laying the query out prettily would also indent the lines inside a name or a level.
    columns = ",\n  ".join(each.sql(dialect=asked.sqlglot_dialect) for each in (exp.Star(), *added))
    return f"SELECT\n  {columns}\nFROM {table.sql(dialect=asked.sqlglot_dialect)}\n", _clash_warnings(scorer, by_name)
