"""Work in forked copies of a job's process."""

import json
import subprocess
import sys
import textwrap

import psutil
import pytest

from oddshift.services.shared.side_by_side import process_count
from tests.support.processes import is_gone, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems use threads")


def start(script):
    """In a process of its own, since the test's has threads."""
    preamble = "import json, os, signal, time\nfrom oddshift.services.shared.side_by_side import side_by_side\n"
    command = [sys.executable, "-c", preamble + "parent = os.getpid()\n" + textwrap.dedent(script)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(("items", "most", "processes"), [(5, 6, 5), (10, 6, 5), (5, 2, 3), (10, 2, 2), (2, 8, 2)])
def test_no_more_processes_start_than_save_time(items, most, processes):
    assert process_count(items, most) == processes


def test_the_work_of_a_copy_that_is_killed_is_done_by_the_parent():
    output, _ = start("""
        def work(item):
            if item == 4 and os.getpid() != parent:
                os.kill(os.getpid(), signal.SIGKILL)
            return item**2, os.getpid() == parent
        print(json.dumps(sorted(side_by_side(work, range(5), 2))))
    """).communicate()
    assert json.loads(output) == [[item, [item**2, item == 4]] for item in range(5)]


def test_an_error_is_raised_in_the_parent_with_its_stack():
    _, errors = start("""
        def divide(item):
            return 1 / item
        list(side_by_side(divide, range(4), 2))
    """).communicate()
    assert "in divide" in errors and errors.count("ZeroDivisionError") == 1


def test_the_copies_die_with_their_parent():
    with start("list(side_by_side(time.sleep, [600, 600], 2))") as process:
        wait_until(lambda: len(psutil.Process(process.pid).children()) == 2)
        copies = psutil.Process(process.pid).children()
        process.kill()
    wait_until(lambda: all(is_gone(copy) for copy in copies))
