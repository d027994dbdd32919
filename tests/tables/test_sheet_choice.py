"""Which sheet of a workbook is read, and what a refusal says of it."""

import io

import pytest
import xlsxwriter

DATA = [["id", "pain", "pulse"], *([row, row % 10, 60 + row] for row in range(40))]
COVER = [["Study", "Pain clinic"], ["Wave", "Second"], ["Status", "Final"]]
FACTS = [["Study", "Pain clinic"], ["Wave", 2], ["Year", 2024], ["People", 40]]
CODEBOOK = [["name", "label", "width"], *([f"v{row}", f"Question {row}", 8] for row in range(70))]
SUMMARY = [["arm", "mean", "people"], ["call", 4.5, 20], ["none", 5.5, 20]]
LONGER = [["visit", "cost", "stay"], *([row, row, row] for row in range(200))]


@pytest.mark.parametrize(
    "sheets",
    [
        {"First": COVER, "Second": DATA},
        {"First": FACTS, "Second": DATA},
        {"About": COVER, "Empty": [], "Codebook": CODEBOOK, "Second": DATA, "Third": LONGER},
        {"First": SUMMARY, "Second": DATA},
        {"Second": DATA, "Third": LONGER},
        {"Second": DATA[:6], "Codebook": CODEBOOK},
        {"Second": DATA[:3], "Third": DATA[:6]},
    ],
)
def test_the_data_are_told_from_what_surrounds_them(read, workbook, sheets):
    stored = read(workbook(**sheets))
    assert (stored.summary.reading.sheet, stored.table.columns) == ("Second", DATA[0])
    assert all(repr(name) in stored.warnings["other_sheets"] for name in sheets)


def test_a_chart_on_a_sheet_of_its_own_is_passed_over(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$A$2:$A$3"})
        book.add_chartsheet("Plot").set_chart(chart)
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(DATA):
            sheet.write_row(number, 0, row)
    assert read(buffer.getvalue()).summary.rows == 40


@pytest.mark.parametrize("options", [{}, {"header_row": 900}, {"text_columns": ("age",)}, {"sheet": "Data"}])
def test_a_refusal_names_the_sheet_that_was_read_and_the_others(refusal, workbook, options):
    content = workbook(About=COVER, Data=[*DATA[:20], [99, "oops", 70], *DATA[20:]], More=SUMMARY)
    assert "'Data' was read. If the table is in 'About', 'More', set `sheet`" in refusal(content, **options).detail
