"""`oddshift audit`: whether a policy on a server delivered, from a file of the people who were scored."""

import argparse
import json
import os

from oddshift.analyze import printing
from oddshift.analyze.in_use_options import audit_fields
from oddshift.analyze.options import reading_options
from oddshift.analyze.run import report_on, say, show
from oddshift.client import OddshiftError, Optimization, Policy, connect


def _audit(asked: argparse.Namespace) -> int:
    with connect(asked.url, os.environ.get("ODDSHIFT_KEY")) as client:
        policy = client.get(asked.policy)
        if not isinstance(policy, Policy | Optimization):
            raise OddshiftError("invalid_request", f"{asked.policy} is not the id of a policy or an optimization.", 422)
        audit = policy.audit(client.upload(asked.file, **reading_options(asked)), **audit_fields(asked))
        show(printing.audit_lines(audit.to_dict(), audit.finding().to_dict()))
        if asked.report:
            say(f"Saved {audit.save_report(asked.report)}")
        if asked.json:
            asked.json.write_text(json.dumps(audit.to_dict(), indent=1, ensure_ascii=False), encoding="utf-8")
    return 0


def audit(asked: argparse.Namespace) -> int:
    return report_on(_audit, asked)
