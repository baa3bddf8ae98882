"""The folders of audits: OUTPUT_DIR/audits/RUN/audit.json."""

from typing import Any

AUDIT_FILE = "audit.json"
AUDIT_FORMAT = 1


def with_verdict(record: dict[str, Any], verdict: str) -> list[str]:
    return [name for name, control in record["controls"].items() if control["verdict"] == verdict]
