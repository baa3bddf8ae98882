"""The study as it is understood so far, which each guess adds to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bcibench.inspection.survey import Finding


class LeftOut(NamedTuple):
    """Files that are no part of the study. `reason` goes on from "3 files ...", and `example` is a sentence."""

    names: list[str]
    reason: str
    example: str = ""


@dataclass
class Proposal:
    """Keys of `dataset`, and the other overrides that a run needs.

    Attributes:
        findings: The recordings of the study.
        questions: The keys of `dataset` that only the user can fill in, each with what to say.
        doubts: Sentences on what was guessed, for the user to check.
        base: The choice of `dataset`.
        typed: The keys of `dataset` that the user stated.
        typed_words: The user's other overrides.
        pattern: One that gives each file its fields, if there is one.
        paradigm: Its name, and the reason for it as a clause.
    """

    findings: list[Finding]
    dataset: dict[str, Any]
    base: str
    typed: dict[str, Any]
    typed_words: list[str]
    pattern: str | None
    others: dict[str, Any] = field(default_factory=dict)
    questions: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    paradigm: tuple[str, str] | None = None

    def leave_out(self, findings: Sequence[Finding], reason: str, example: str = "") -> None:
        if findings:
            gone = set(map(id, findings))
            self.findings = [finding for finding in self.findings if id(finding) not in gone]
            self.left_out.append(LeftOut([finding.name for finding in findings], reason, example))
