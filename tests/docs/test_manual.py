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


def blocks(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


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


@pytest.mark.parametrize(
    ("page", "expected", "reports"),
    [
        ("README.md", "2.638", 0),
        ("docs/tutorial.md", "probability", 3),
        ("docs/experiments.md", "", 2),
        ("docs/over-time.md", "", 1),
    ],
)
def test_the_python_on_a_page_works(sqlite_server, tmp_path, public_file, page, expected, reports):
    script = blocks(page, "python")
    for name in re.findall(r'upload\("([\w.]+)"', script):
        (tmp_path / name).symlink_to(public_file(name))
    # One private server is enough.
    script = script if page == "README.md" else script.replace("connect()", f"connect({sqlite_server.url!r})")
    assert expected in printed([sys.executable, "-c", script], tmp_path, reports)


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
