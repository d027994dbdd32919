"""The `oddshift` command. Imports are late, so that thread settings are in place before NumPy loads."""

import argparse
import os
import sys

from oddshift import __version__


def _slots(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, 0 or more")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="oddshift", description="Settings come from ODDSHIFT_* variables.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="run the API, with job slots unless --workers is 0")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8000)
    serve.add_argument(
        "--allow-unauthenticated", action="store_true", help="listen beyond loopback although no keys are configured"
    )
    worker = commands.add_parser("worker", help="run job slots alone")
    for command in (serve, worker):
        command.add_argument("--workers", type=_slots, default=2, help="jobs run at once (default: 2)")
    commands.add_parser("openapi", help="print the OpenAPI document")
    return parser


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    if arguments.command == "worker" and arguments.workers == 0:
        parser.error("a worker needs at least one slot")
    # One thread per sum keeps every number the same on any machine. Parallelism comes from folds and slots.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")

    from oddshift import processes

    try:
        if arguments.command == "openapi":
            print(processes.openapi_document())
        elif arguments.command == "serve":
            processes.serve(arguments.host, arguments.port, arguments.workers, arguments.allow_unauthenticated)
        else:
            processes.work(arguments.workers)
    except processes.StartupError as error:
        sys.exit(f"oddshift: {error}")
