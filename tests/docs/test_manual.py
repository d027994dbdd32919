import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from oddshift.settings import Settings
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
PAGES_WITH_PYTHON = [page.relative_to(ROOT).as_posix() for page in PAGES if "```python" in page.read_text()]
END_OF_EXAMPLE = "<end of example>"
DECIMAL = re.compile(r"(-?\d+\.\d+)")


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def examples_on(page):
    """Each block of Python with the block of text right after it, which is its output. Without one, that is empty."""
    return re.findall(r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", (ROOT / page).read_text(), re.DOTALL)


def is_close(shown, actual):
    """Within a unit of the last digit shown, or 2%, since other processors round otherwise."""
    last_digit = 10 ** -len(shown.partition(".")[2])
    return float(actual) == pytest.approx(float(shown), rel=0.02, abs=1.001 * last_digit)


def agrees(shown, actual):
    """Words and whole numbers must be the same, and decimals close. Spacing is free."""
    shown_parts, actual_parts = DECIMAL.split(shown), DECIMAL.split(actual)
    shown_words = [text.split() for text in shown_parts[::2]]
    actual_words = [text.split() for text in actual_parts[::2]]
    return shown_words == actual_words and all(map(is_close, shown_parts[1::2], actual_parts[1::2]))


def printed(command, folder, reports):
    (folder / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert sum("<svg" in report.read_text() for report in folder.glob("*.html")) == reports
    return finished.stdout


def test_the_readmes_commands_work(sqlite_server, tmp_path, require):
    require(shutil.which("curl") and shutil.which("bash"), "curl or bash is not installed")
    script = blocks("README.md", "bash").replace("http://127.0.0.1:8000", sqlite_server.url)
    output = printed(["bash", "-euo", "pipefail", "-c", script], tmp_path, 1)
    assert "2.64 (2.25 to 3.03)" in output and '"estimate":2.638' in output


@pytest.mark.parametrize("page", PAGES_WITH_PYTHON)
def test_the_python_on_a_page_prints_what_the_page_shows(sqlite_server, tmp_path, public_file, page):
    script = blocks(page, "python")
    for name in re.findall(r'(?:upload|read_csv)\("([\w.]+)"', script):
        (tmp_path / name).symlink_to(public_file(name))
    examples = examples_on(page)
    marked = f"\nprint({END_OF_EXAMPLE!r})\n".join(code for code, _ in examples)
    # The pages share a server. The README's command has already started a private one.
    marked = marked.replace("connect()", f"connect({sqlite_server.url!r})")

    output = printed([sys.executable, "-c", marked], tmp_path, reports=script.count(".save_report("))

    for (code, shown), actual in zip(examples, output.split(END_OF_EXAMPLE), strict=True):
        assert agrees(shown, actual), f"{page} shows\n{shown}\nbut\n{code}\nprints\n{actual}"


@pytest.mark.parametrize(
    ("shown", "actual", "expected"),
    [
        ("gain  0.51", "gain 0.52\n", True),
        ("gain 0.51", "gain 0.53", False),
        ("gain 250.0", "gain 254.0", True),
        ("gain 0.51", "gain -0.51", False),
        ("gain 0.00", "gain -0.00", True),
        ("gain 0.51", "loss 0.51", False),
        ("gain 0.51", "gain 0.51 0.51", False),
        ("1629 rows", "1628 rows", False),
        ("", "0.51", False),
    ],
)
def test_outputs_agree_only_up_to_rounding(shown, actual, expected):
    assert agrees(shown, actual) == expected


def test_every_warning_and_error_code_is_in_the_manual():
    codes = set()
    for path in (ROOT / "app").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            raised = isinstance(call, ast.Call) and re.fullmatch(r"Notice|problem|\w+Error", ast.unparse(call.func))
            words = (
                [argument.value for argument in call.args[:2] if isinstance(argument, ast.Constant)] if raised else []
            )
            codes |= {word for word in words if re.fullmatch(r"[a-z]+(_[a-z]+)*", str(word))}
    assert len(codes) > 100
    assert {code for code in codes if f"`{code}`" not in MANUAL} == set()


def test_every_setting_is_in_the_manual():
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in MANUAL] == []


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
            assert anchor in anchors, (page.name, anchor)
