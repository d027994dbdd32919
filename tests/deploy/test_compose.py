"""The compose file's commands and settings, and the image's health check, as local processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack

import yaml

from oddshift.jobs.worker import CONNECTIONS
from oddshift.settings import Settings
from tests.support.client import Client, simulated
from tests.support.processes import ROOT, free_port, wait_until

SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "ODDSHIFT_API_KEYS": "team:secret"}


def test_every_setting_is_passed_through_and_three_workers_leave_postgres_room():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    settings = {f"ODDSHIFT_{name.upper()}" for name in Settings.model_fields} - {"ODDSHIFT_DATA_DIR"}
    assert settings <= set(services["api"]["environment"])
    assert settings - set(services["worker"]["environment"]) == {"ODDSHIFT_API_KEYS"}
    # The API opens fewer than a worker, and PostgreSQL keeps three of its hundred back.
    assert 4 * CONNECTIONS <= 97 - 10


def test_the_composed_services_run_a_job_and_pass_the_health_check(postgres, tmp_path):
    services, port = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"], str(free_port())
    database = postgres.new_database().partition("@")[2]
    health_check = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", (ROOT / "Dockerfile").read_text())[1])

    def start(name, *extra):
        environment = {
            key: re.sub(r"\$\{(\w+):\?.*}", lambda m: SECRETS[m[1]], value).replace("postgres:5432/oddshift", database)
            for key, value in services[name]["environment"].items()
            if value is not None
        }
        command = [word.replace("0.0.0.0", "127.0.0.1") for word in services[name]["command"]]
        environment = os.environ | environment | {"ODDSHIFT_DATA_DIR": str(tmp_path)}
        return subprocess.Popen([sys.executable, "-m", "oddshift", *command, *extra], env=environment)

    def is_healthy():
        command = [sys.executable, *(word.replace("8000", port) for word in health_check[1:])]
        return subprocess.run(command, capture_output=True).returncode == 0

    assert not is_healthy()
    with ExitStack() as stack:
        processes = [stack.enter_context(process) for process in (start("api", "--port", port), start("worker"))]
        for process in processes:
            stack.callback(process.terminate)
        wait_until(is_healthy, 120)
        assert Client(f"http://127.0.0.1:{port}").get("/v1/fits").status_code == 401
        assert Client(f"http://127.0.0.1:{port}", "secret").fit(simulated(100))["result"]["rows_used"] == 100
    assert [process.returncode for process in processes] == [0, 0]
