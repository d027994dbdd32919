"""An S3 bucket on loopback, served by SeaweedFS, whose `weed` must be on the PATH."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import boto3
from botocore.exceptions import BotoCoreError, ClientError

from tests.support.processes import free_port, wait_until

_SERVICES = ("master", "volume", "filer", "s3")
_KEY, _SECRET, _REGION = "dummy", "dummy-secret", "us-east-1"


def _make_bucket(endpoint: str) -> bool:
    """False until the store can take a file, which is some seconds after it first answers."""
    client = boto3.client(
        "s3", endpoint_url=endpoint, region_name=_REGION, aws_access_key_id=_KEY, aws_secret_access_key=_SECRET
    )
    with suppress(BotoCoreError, ClientError):
        client.create_bucket(Bucket="artifacts")
    with suppress(BotoCoreError, ClientError):
        return bool(client.put_object(Bucket="artifacts", Key="ready", Body=b"ready"))
    return False


def _accounts_file(folder: str) -> Path:
    account = {"name": "benchmark", "credentials": [{"accessKey": _KEY, "secretKey": _SECRET}], "actions": ["Admin"]}
    path = Path(folder, "accounts.json")
    path.write_text(json.dumps({"identities": [account]}))
    return path


@contextmanager
def s3_bucket() -> Iterator[tuple[str, dict[str, str]]]:
    """Its URL, and the environment that reaches it."""
    ports = {f"{service}.port{kind}": free_port() for service in _SERVICES for kind in ("", ".grpc")}
    options = ["-s3", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3.port.iceberg=0", "-master.telemetry=false"]
    options += ["-volume.max=100", "-master.volumeSizeLimitMB=2000"]
    with tempfile.TemporaryDirectory() as folder:
        options.append(f"-s3.config={_accounts_file(folder)}")
        command = ["weed", "server", f"-dir={folder}", *options, *(f"-{name}={port}" for name, port in ports.items())]
        server = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            endpoint = f"http://127.0.0.1:{ports['s3.port']}"
            wait_until(lambda: _make_bucket(endpoint), 120, 0.5)
            yield (
                "s3://artifacts",
                {
                    "AWS_ENDPOINT_URL": endpoint,
                    "AWS_ALLOW_HTTP": "true",
                    "AWS_ACCESS_KEY_ID": _KEY,
                    "AWS_SECRET_ACCESS_KEY": _SECRET,
                    "AWS_REGION": _REGION,
                    "AWS_EC2_METADATA_DISABLED": "true",
                },
            )
        finally:
            server.kill()
            server.wait()
