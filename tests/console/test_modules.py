"""The modules that read numbers and reword messages, run in the browser."""

import ast
import re

import pytest

from tests.support.console import Console
from tests.support.processes import ROOT

SERVER = ("estimation", "learning", "nuisance", "services", "tables")
API_NAME = re.compile(r"`|\b[a-z]+(?:_[a-z]+)+\b")


@pytest.fixture(scope="module")
def run(browser, sqlite_server):
    console = Console(browser, sqlite_server.url)
    console.page.goto(f"{console.url}/app")

    def in_module(module, expression, argument):
        body = f"try {{ return {expression} }} catch (error) {{ return {{ refused: error.message }} }}"
        return console.page.evaluate(
            f"async (it) => {{ const m = await import('./app/{module}.js'); {body} }}", argument
        )

    yield in_module
    console.page.context.close()


@pytest.mark.parametrize(
    ("format", "text", "meant"),
    [
        ("listOf(m.NUMBER)", "1,5; 2,5", [1.5, 2.5]),
        ("listOf(m.NUMBER)", "1,5 2,5", [1.5, 2.5]),
        ("listOf(m.NUMBER)", "0.5,1,2", [0.5, 1, 2]),
        ("listOf(m.NUMBER)", " 0.5, −2,  1e3, ", [0.5, -2, 1000]),
        ("listOf(m.NUMBER)", "500,000,000, 1,000,000.5", [5e8, 1000000.5]),
        ("listOf(m.NUMBER)", "500, 1,000", "could be 1000 or 1"),
        ("listOf(m.NUMBER)", "1,5", "one number or two"),
        ("listOf(m.NUMBER)", "100,200,300", "one number or several"),
        ("listOf(m.SHARE)", "20 %, 7%, 0,3", [0.2, 0.07, 0.3]),
        ("listOf(m.SHARE)", "20, 30", "not a share"),
        ("NUMBER", "0,125", 0.125),
        ("NUMBER", "0x10", "not a number"),
        ("NUMBER", "1 000", "not a number"),
        ("WHOLE", "2.5", "whole number"),
        ("DATE", "1970-01-03", 2),
        ("DATE", "03/01/1970", "not a date"),
        ("TEXTS", "-99,9", "one number or two"),
        ("TEXTS", "-99,9;", ["-99,9"]),
        ("TEXTS", "NA, -99, not asked", ["NA", "-99", "not asked"]),
    ],
)
def test_a_text_is_read_as_it_was_meant_or_refused(run, format, text, meant):
    found = run("formats", f"m.{format}.read(it)", text)
    assert meant in found["refused"] if isinstance(meant, str) else found == meant


def test_no_whole_digit_or_sign_is_lost_in_writing(run):
    written = run("numbers", "it.map((value) => m.number(value))", [9999999, -12345678.9, 0.000001234, -1.5e-12, 0])
    assert written == ["9,999,999", "−12,345,679", "0.000001234", "−1.5e−12", "0"]


def test_a_users_own_names_are_not_reworded(run):
    message = "'missing_outcome' and 'it's δ' lack it. Set missing_outcome to \"weight\", or set `decimal` to `,`."
    wanted = "“missing_outcome” and “it's δ” lack it. Set “Rows with no outcome” to “Are corrected for”, or set "
    assert run("words", "m.inFormWords(it)", message) == wanted + "“Decimal mark” to “Comma”."


def sentences_of_the_server():
    for path in (path for package in SERVER for path in (ROOT / "app" / "oddshift" / package).rglob("*.py")):
        tree = ast.parse(path.read_text())
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        enums = {id(part) for node in tree.body if getattr(node, "name", "") == "Option" for part in ast.walk(node)}
        for node in ast.walk(tree):
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and id(node) not in docstrings | enums and re.search(r"[a-z]{2} [a-z`]{2}", node.value):
                yield node.value


def test_no_message_is_left_in_the_apis_names(run):
    reworded = run("words", "it.map(m.inFormWords)", list(sentences_of_the_server()))
    assert len(reworded) > 500
    # A backtick alone has its partner beyond something that the message fills in.
    assert [text for text in reworded if API_NAME.search(text.strip("`")) and text.count("`") != 1] == []
