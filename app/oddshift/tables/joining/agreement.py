"""What all the parts of a table must have in common. Each is held to it as it arrives, in any order."""

from dataclasses import dataclass, field

from oddshift.errors import InvalidInputError
from oddshift.notices import listed, quoted
from oddshift.tables.joining.part import PartSummary
from oddshift.tables.store.part_notes import PartColumn
from oddshift.tables.summary import Column, ReadOptions

_HOLDS = {"number": "numbers", "category": "text", "boolean": "true and false", "date": "dates"}
_ORDERS = {"dmy": "the day first", "mdy": "the month first"}
_AS_CATEGORY = "name the column in `text_columns` to read it as a category"


def _types(column: Column, noted: PartColumn) -> dict[str, str]:
    """Plain digits go with other numbers, or with codes such as 01, as in the folders month=09 and month=10.

    So the type is claimed twice over, and each of those two makes only one of the claims.
    """
    holds = _HOLDS[column.type]
    if noted.is_plain_digits:
        return {"type_beside_digits": holds}
    if any(warning.code == "digits_kept_as_text" for warning in noted.warnings) and column.type == "category":
        return {"type": holds}
    return {"type": holds, "type_beside_digits": holds}


def _traits(column: Column, noted: PartColumn) -> dict[str, str]:
    """How a column with some values was read, in words. What its values left open is absent."""
    traits = _types(column, noted)
    if column.date_order:
        traits["date_order"] = _ORDERS[column.date_order]
    if column.type != "number":
        return traits
    if noted.has_marks:
        traits["decimal"] = "a decimal comma" if column.decimal == "," else "a decimal point"
    # Zero is written without a sign among amounts that have one.
    if column.unit or column.minimum or column.maximum:
        traits["unit"] = f"the sign {column.unit}" if column.unit else "no sign of a unit"
    return traits


def _disagreement(name: str, trait: str, seen: list[tuple[str, str]], options: ReadOptions) -> InvalidInputError:
    """`seen` holds each of the two readings, with where it was met."""
    fault = f"Column {quoted(name)} has " + ", but ".join(f"{reading} in {place}" for reading, place in seen)
    readings = {reading for reading, _ in seen}
    may_be_ambiguous = readings == {_HOLDS["date"], _HOLDS["category"]} and not options.date_order

    def refusal(advice: str) -> InvalidInputError:
        return InvalidInputError("parts_disagree", f"{fault}. {advice}, or {_AS_CATEGORY}.")

    if trait == "date_order" or may_be_ambiguous:
        return refusal("Set `date_order` if one order holds for all; else mend the files").mended_by("/date_order")
    if trait == "decimal" and not options.decimal:
        return refusal("Set `decimal` if one mark holds for all; else mend the files").mended_by("/decimal")
    advice = "Mend the files"
    if _HOLDS["category"] in readings:
        advice += ", list any word for a missing value in `also_missing`"
    return refusal(advice).mended_by("/text_columns", (*(options.text_columns or ()), name))


def _place(part: PartSummary) -> str:
    file = quoted(part.notes.path, 200)
    return f"{file} from row {part.notes.first_row + 1:,}" if part.notes.first_row else file


@dataclass
class Agreement:
    """For each column, each trait that is settled, with the place that settled it. `first` gave the columns."""

    first: str | None = None
    columns: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)

    def _require_same_columns(self, part: PartSummary) -> None:
        lacking = [name for name in self.columns if name not in part.notes.columns]
        further = [name for name in part.notes.columns if name not in self.columns]
        faults = [f"{verb} {listed(names)}" for verb, names in (("lacks", lacking), ("adds", further)) if names]
        if faults:
            raise InvalidInputError(
                "parts_disagree",
                f"Beside the columns of {self.first}, {_place(part)} {' and '.join(faults)}. Every part needs the "
                "same columns, counting those of folders such as arm=call. Send one table at a time.",
            )

    def admit(self, part: PartSummary, options: ReadOptions) -> None:
        """Adds what the part settles, or refuses it."""
        place = _place(part)
        if self.first is None:
            self.first = place
            self.columns = {name: {} for name in part.notes.columns}
        self._require_same_columns(part)
        for column, noted in part.columns():
            if column.missing == part.table.rows:
                continue
            for trait, reading in _traits(column, noted).items():
                settled = self.columns[column.name].setdefault(trait, (reading, place))
                if settled[0] != reading:
                    raise _disagreement(column.name, trait, [settled, (reading, place)], options)
