"""Where a study keeps its classes: in markers, in a table of participants, or in its files' names."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.text import natural_key
from bcibench.datasets.class_guess import block_starts, likely_classes
from bcibench.datasets.pattern import compile_pattern
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.inspection.findings import Finding
from bcibench.inspection.proposal import Proposal
from bcibench.readers.contents import Mark
from bcibench.readers.events.labels import labelled, until_next
from bcibench.readers.guards import reading
from bcibench.readers.names import default_class
from bcibench.readers.tables.listings import read_listing
from bcibench.readers.tables.participants import is_id_column

_MOST_CLASSES, _FEWEST_CUES = 40, 3
_PEOPLE_TABLE = re.compile(
    r"(participants|subjects|demographics?|metadata|groups)\.(tsv|csv|xlsx)", re.IGNORECASE
)
_GROUP_COLUMN = re.compile(r"group|diagnos|class|label|condition|status", re.IGNORECASE)


def with_blocks(proposal: Proposal, findings: list[Finding]) -> list[Finding]:
    """Where single markers start long stretches, the findings with just those, each lasting until the next."""
    if any(
        f.epoch or not f.sfreq or any(mark.duration >= 1 for mark in f.marks if not mark.idle)
        for f in findings
    ):
        return findings
    lasting = [until_next(finding.marks, finding.seconds) for finding in findings]
    if not (names := block_starts([labelled(marks, None) for marks in lasting])):
        return findings
    proposal.dataset["blocks"], proposal.comments["blocks"] = True, "each marker starts a block"
    proposal.remarks.append(
        "The markers lie far apart, so each was taken to start a block that lasts until the next."
    )
    return [
        replace(finding, marks=[mark for mark in marks if default_class(mark.name) in names])
        for finding, marks in zip(findings, lasting, strict=True)
    ]


def has_classes(findings: list[Finding]) -> bool:
    """Whether two or more of their markers could be classes."""
    return len(likely_classes([labelled(finding.marks, None) for finding in findings])) > 1


def group_column(root: Path) -> tuple[str, str] | None:
    """A table of the participants, and its one column that is named like a class."""
    for table in sorted(file for file in root.iterdir() if _PEOPLE_TABLE.fullmatch(file.name)):
        with suppress(BcibenchError), reading(table, "a table of participants"):
            found = [
                name for name in read_listing(table, None, is_id_column).columns if _GROUP_COLUMN.match(name)
            ]
            if len(found) == 1:
                return table.name, found[0]
    return None


def has_words_for_labels(names: list[str]) -> bool:
    """Whether these file names hold a few recurring words that could be classes."""
    pattern = compile_pattern(guess_pattern(names, labelled=False))
    labels = Counter(found.groupdict().get("label", "0") for found in map(pattern.fullmatch, names) if found)
    return 1 < len(labels) < len(names) and not any(label.isdecimal() for label in labels)


def only_cue(findings: list[Finding]) -> str | None:
    """The one marker that recurs in continuous recordings."""
    cues = likely_classes([[mark for mark in finding.marks if not mark.idle] for finding in findings])
    if len(cues) != 1 or findings[0].epoch:
        return None
    counts = [sum(mark.name == cues[0] for mark in finding.marks) for finding in findings]
    return cues[0] if min(counts) >= _FEWEST_CUES else None


def _numbered_stems(recordings: list[list[Mark]]) -> list[str]:
    """The classes among markers that carry the number of their trial, as `left_17` does."""
    stemmed = [
        [
            replace(mark, name=found[1])
            for mark in marks
            if (found := re.fullmatch(r"(\D+[ _/-])\d+", mark.name))
        ]
        for marks in recordings
    ]
    stems = sorted(likely_classes(stemmed))
    return stems if 2 <= len(stems) <= _MOST_CLASSES else []


def propose_events(proposal: Proposal, findings: list[Finding]) -> None:
    """`dataset.events` from the markers, or left open with the reason."""
    marks = [labelled(finding.marks, None) for finding in findings]
    found = sorted({mark.name for own in marks for mark in own}, key=natural_key)
    spelling = {default_class(mark.name): mark.name for finding in findings for mark in finding.marks}
    classes = sorted(likely_classes(marks), key=natural_key)
    if 2 <= len(classes) <= _MOST_CLASSES:
        proposal.dataset["events"] = {spelling.get(name, name): name for name in classes}
        others = [name for name in found if name not in classes]
        proposal.comments["events"] = "marker: class. Check and name them" + (
            f". Taken for no class: {listing(others)}" if others else ""
        )
    elif stems := _numbered_stems(marks):
        proposal.dataset["events"] = {f"{stem}*": stem.rstrip(" _-/") for stem in stems}
        proposal.comments["events"] = "marker: class. The * stands for the number of the trial"
    elif found:
        proposal.leave_open(
            "events", f"two or more markers with several trials each. Found: {listing(found)}"
        )
    else:
        hint = next((finding.hint for finding in findings if finding.hint), None)
        usual = "no labels found: set marker_column, put {label} in the pattern, or add NAME_events.csv"
        proposal.leave_open("events", hint or usual)
