"""What a check found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Trust: TypeAlias = Literal["strong", "fair", "weak"]


@dataclass(frozen=True)
class Finding:
    """severity: "weak" undermines the advice, "fair" leaves it open to doubt, and "good" supports it.

    settle: what would decide, if this finding leaves the advice undecided.
    is_a_fault: the fit itself is not to be relied on, so today's rule stays meanwhile.
    """

    key: str
    severity: Literal["weak", "fair", "good"]
    text: str
    settle: str = ""
    is_a_fault: bool = False


def trust_of(findings: Iterable[Finding]) -> Trust:
    severities = {finding.severity for finding in findings}
    return "weak" if "weak" in severities else "fair" if "fair" in severities else "strong"


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: ("weak", "good", "fair").index(finding.severity))
