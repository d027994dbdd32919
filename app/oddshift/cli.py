"""The `oddshift` command. Imports are late, so that thread settings are in place before NumPy loads."""

import argparse
import os
import sys
from pathlib import Path

from oddshift import __version__
from oddshift.analyze.in_use_options import add_audit_options, add_score_options, fault_in_files
from oddshift.analyze.options import EXIT_CODES, add_options, fault_in
from oddshift.errors import SetupError


def _slots(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, 0 or more")
    return int(text)


def _folder(text: str) -> Path:
    if not text or "://" in text:
        raise argparse.ArgumentTypeError("must be a folder on this machine")
    return Path(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="oddshift", description="Settings come from ODDSHIFT_* variables.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    analyze = "from a file to a value curve, a learned policy and reports, with no server to start"
    add_options(commands.add_parser("analyze", help=analyze, description=analyze, epilog=EXIT_CODES))
    score = "score a file of people with an exported policy, with no server"
    add_score_options(commands.add_parser("score", help=score, description=score, epilog=EXIT_CODES))
    audit = "check whether a policy on a server delivered what it promised"
    add_audit_options(commands.add_parser("audit", help=audit, description=audit, epilog=EXIT_CODES))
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
    backup = commands.add_parser(
        "backup", help="copy the database and artifacts into a folder, or bring one up to date"
    )
    restore = commands.add_parser("restore", help="fill an empty database and its store from a backup")
    check = commands.add_parser("check", help="check that every row's artifacts exist, match their digests and open")
    for command in (backup, restore):
        command.add_argument("folder", type=_folder)
    for command in (restore, check):
        command.add_argument("--adopt-store", action="store_true", help="take the artifact store as this database's")
    restore.add_argument("--allow-damaged", action="store_true", help="restore although files are missing or damaged")
    check.add_argument(
        "--renew-digests", action="store_true", help="take as they are the artifacts whose digest is lost or damaged"
    )
    return parser


def _maintain(arguments: argparse.Namespace) -> None:
    from oddshift.maintenance import backup, check, restore
    from oddshift.settings import load_settings

    settings = load_settings()
    if arguments.command == "backup":
        done, found = "Backed up", backup.backup(settings, arguments.folder)
    elif arguments.command == "restore":
        options = arguments.adopt_store, arguments.allow_damaged
        done, found = "Restored", restore.restore(settings, arguments.folder, *options)
    else:
        done, found = "Checked", check.check(settings, arguments.adopt_store, arguments.renew_digests)
    for key, fault in found.faults.items():
        print(key, fault)
    print(f"{done} {found.datasets:,} datasets and {found.fits:,} finished fits.")
    if found.recorded:
        print(f"Recorded a digest for {found.recorded:,} artifacts that had none. Earlier damage to them may not show.")
    if found.unrecorded:
        print(f"{found.unrecorded:,} artifacts are left without a digest, since the store could not be written.")
    if found.faults:
        raise SetupError(f"{len(found.faults):,} artifacts are missing or damaged.")


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    if arguments.command == "worker" and arguments.workers == 0:
        parser.error("a worker needs at least one slot")
    if arguments.command == "analyze":
        from oddshift.analyze.run import analyze

        if fault := fault_in(arguments):
            parser.exit(2, f"oddshift: {fault}\n")
        sys.exit(analyze(arguments))
    if arguments.command == "audit":
        from oddshift.analyze.audit import audit

        if fault := fault_in_files(arguments.file, [arguments.report, arguments.json]):
            parser.exit(2, f"oddshift: {fault}\n")
        sys.exit(audit(arguments))
    # One thread per sum keeps every number the same on any machine. Parallelism comes from folds and slots.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    if arguments.command == "score":
        from oddshift.offline.command import score

        if fault := fault_in_files(arguments.file, [arguments.output], arguments.bundle):
            parser.exit(2, f"oddshift: {fault}\n")
        sys.exit(score(arguments))

    from oddshift import processes

    try:
        if arguments.command == "openapi":
            print(processes.openapi_document())
        elif arguments.command == "serve":
            processes.serve(arguments.host, arguments.port, arguments.workers, arguments.allow_unauthenticated)
        elif arguments.command == "worker":
            processes.work(arguments.workers)
        else:
            _maintain(arguments)
    except SetupError as error:
        sys.exit(f"oddshift: {error}")
