"""Signs that files which count as separate recordings were recorded together."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

from bcibench.core.shell import shell_command
from bcibench.datasets.base import Run
from bcibench.datasets.words import STAMP
from bcibench.inspection.proposal import Proposal
from bcibench.inspection.survey import Finding
from bcibench.readers.recordings import start_of

Groups = list[list[Finding]]


def pairing_doubts(proposal: Proposal, runs: Sequence[Run]) -> list[str]:
    findings = proposal.findings
    clocks = [{mark.clock for mark in finding.marks} - {None} for finding in findings[:2]]
    shared = clocks[0] & clocks[1] if len(findings) == 2 and findings[0].name != findings[1].name else set()
    if "head" in findings[0].entry.fields:
        return [f"The heads have {len(shared)} paired epochs."] if shared and not runs else []
    files = list({finding.name: finding for finding in findings}.values())
    signs = {
        f"The two files share {len(shared)} epoch onsets": [files] if shared else [],
        "By their start times, some files were recorded at the same time": _by_start_time(files),
        "Different people's files bear the same times": _by_stamped_name(files),
    }
    for sign, groups in signs.items():
        if groups and min(map(len, groups)) > 1:
            return [f"{sign}. If they are heads recorded together, {_advice(proposal.pattern, groups)}"]
    return []


def _by_start_time(files: Sequence[Finding]) -> Groups:
    """A file joins a group if it starts in the first half of the group's earliest file."""
    starts = [start_of(file.contents[0]) if file.contents else None for file in files]
    known = [(start, file) for start, file in zip(starts, files, strict=True) if start is not None]
    # Anonymised files all get one date.
    if len(known) < len(files) or len({file.contents[0].started for file in files}) < 2:
        return []
    groups: Groups = []
    middle = -float("inf")
    for start, file in sorted(known, key=lambda pair: pair[0]):
        if start >= middle:
            groups.append([])
            middle = start + file.seconds / 2
        groups[-1].append(file)
    return groups if len(set(map(len, groups))) == 1 else []


def _by_stamped_name(files: Sequence[Finding]) -> Groups:
    groups = defaultdict(list)
    for file in files:
        groups[PurePosixPath(file.name).name].append(file)
    return list(groups.values()) if all(map(STAMP.search, groups)) else []


def _advice(pattern: str | None, groups: Groups) -> str:
    """The pattern itself, if one of its fields tells the files of every group apart by the same values."""
    for field in groups[0][0].entry.fields if pattern else ():
        values = {frozenset(file.entry.fields.get(field) for file in group) for group in groups}
        if len(values) == 1 and len(values.pop()) == len(groups[0]):
            word = "dataset.pattern=" + str(pattern).replace(f"{{{field}}}", "{head}")
            return f"inspect again with {shell_command([word])}"
    return "put {head} in dataset.pattern where their names differ, or give the manifest a column `head`."
