"""Runs the NHEFS example against a temporary server. Needs only Oddshift and the standard library."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

COVARIATES = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]
# The server is on this machine, so no proxy may come between.
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(url: str, body: dict[str, Any] | bytes | None = None) -> Any:
    headers = {"Content-Type": "application/json"} if isinstance(body, dict) else {}
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    with _OPENER.open(urllib.request.Request(url, data, headers), timeout=120) as response:
        return json.load(response)


def run_job(url: str, request: dict[str, Any]) -> Any:
    job = call(url, request)
    while job["status"] in ("queued", "running"):
        job = call(f"{url}/{job['id']}?wait=60")
    if job["status"] != "succeeded":
        sys.exit(f"The job did not succeed: {job['error']}")
    return job


@contextmanager
def temporary_server() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("ODDSHIFT_")}
        command = [sys.executable, "-m", "oddshift", "serve", "--port", str(port)]
        server = subprocess.Popen(command, cwd=folder, env=environment, stderr=log)
        try:
            while True:
                try:
                    call(f"http://127.0.0.1:{port}/healthz")
                    break
                except OSError:
                    if server.poll() is not None:
                        log.seek(0)
                        sys.exit(f"The server did not start:\n{log.read().decode()}")
                    time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/v1"
        finally:
            server.terminate()
            server.wait()


def shown(estimate: dict[str, float]) -> str:
    return f"{estimate['estimate']:5.2f} ({estimate['lower']:5.2f} to {estimate['upper']:5.2f})"


def print_tree(node: dict[str, Any], indent: str = "  ") -> None:
    if "delta" in node:
        print(f"{indent}multiply the odds by {node['delta']:.3g}")
        return
    for side, test in (("left", "<="), ("right", ">")):
        print(f"{indent}if {node['column']} {test} {node['threshold']:g}:")
        print_tree(node[side], indent + "  ")


def main() -> None:
    with temporary_server() as api:
        dataset = call(f"{api}/datasets", (Path(__file__).parent / "nhefs.csv").read_bytes())
        study = {"dataset_id": dataset["id"], "treatment": "qsmk", "outcome": "wt82_71", "covariates": COVARIATES}
        fit = run_job(f"{api}/fits", study)
        evaluation = call(f"{api}/evaluations", {"fit_id": fit["id"], "deltas": [0.1, 0.2, 0.5, 1, 2, 5, 10]})

        print(f"NHEFS: weight gained over 11 years by {fit['result']['rows_used']:,} smokers, had more or fewer quit\n")
        print("odds of quitting   share who quit   mean gain in kg (95% interval)")
        for result in evaluation["results"]:
            share = result["treated_share"]["estimate"]
            print(f"  x {result['policy']['delta']:<14g} {share:8.0%}         {shown(result['value'])}")

        request = {
            "fit_id": fit["id"],
            "policy_class": {"type": "incremental_tree", "features": ["age", "sex", "wt71"], "max_odds_ratio": 5},
            "constraints": [
                {"type": "demographic_parity", "column": "sex", "max": 0.01},
                {"type": "budget", "max": 0.4},
            ],
        }
        learned = run_job(f"{api}/optimizations", request)["result"]
        print("\nTaking weight gain as the aim, the best policy under parity by sex and a budget of 40%:")
        print_tree(learned["policy"]["root"])
        print(f"Held-out difference from current practice, in kg: {shown(learned['held_out']['difference'])}")
        for warning in learned["warnings"]:
            print(f"\nWarning ({warning['code']}): {warning['message']}")


if __name__ == "__main__":
    main()
