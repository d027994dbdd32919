"""An S3 bucket on loopback, served by SeaweedFS, whose `weed` must be on the PATH."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx

from tests.support.processes import free_port, wait_until

_SERVICES = ("master", "volume", "filer", "s3")


def _make_bucket(endpoint: str) -> bool:
    with suppress(httpx.TransportError):
        httpx.put(f"{endpoint}/artifacts")
        return httpx.put(f"{endpoint}/artifacts/ready", content=b"ready", timeout=60).is_success
    return False


@contextmanager
def s3_bucket() -> Iterator[tuple[str, dict[str, str]]]:
    """Its URL, and the environment that reaches it."""
    ports = {f"{service}.port{kind}": free_port() for service in _SERVICES for kind in ("", ".grpc")}
    options = ["-s3", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3.port.iceberg=0", "-master.telemetry=false"]
    options += ["-volume.max=100", "-master.volumeSizeLimitMB=2000"]
    with tempfile.TemporaryDirectory() as folder:
        command = ["weed", "server", f"-dir={folder}", *options, *(f"-{name}={port}" for name, port in ports.items())]
        server = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            endpoint = f"http://127.0.0.1:{ports['s3.port']}"
            wait_until(lambda: _make_bucket(endpoint), 120, 0.5)
            # It has no accounts, so requests go unsigned, and nothing looks for real keys.
            yield (
                "s3://artifacts",
                {
                    "AWS_ENDPOINT_URL": endpoint,
                    "AWS_ALLOW_HTTP": "true",
                    "AWS_SKIP_SIGNATURE": "true",
                    "AWS_ACCESS_KEY_ID": "dummy",
                    "AWS_SECRET_ACCESS_KEY": "dummy",
                    "AWS_REGION": "us-east-1",
                    "AWS_EC2_METADATA_DISABLED": "true",
                },
            )
        finally:
            server.kill()
            server.wait()
