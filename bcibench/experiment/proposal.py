"""A dataset config to start from, made of what `bcibench inspect` found."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

from bcibench.core.errors import listing
from bcibench.datasets.files import Files
from bcibench.datasets.inspection import Finding
from bcibench.datasets.pattern import compile_pattern, relative_name
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.labels import SHORTEST_BLOCK, labelled
from bcibench.readers.names import default_class
from bcibench.readers.recordings import extension

MISSING = "???"
_FEWEST_TRIALS, _MOST_CLASSES = 5, 10


@dataclass
class Proposal:
    """Keys of `dataset`, the other overrides that a run needs, and a comment for some of either."""

    dataset: dict[str, Any]
    others: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    base: str = "files"

    def leave_open(self, key: str, reason: str) -> None:
        self.dataset[key], self.comments[key] = MISSING, reason


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def propose(path: Path, findings: list[Finding], typed: dict[str, Any], dataset: Files) -> Proposal:
    root = path if path.is_dir() else path.parent
    proposal = Proposal({"path": str(root)})
    if dataset.pattern is None:
        commonest = Counter(extension(finding.path) for finding in findings).most_common(1)[0][0]
        findings = [finding for finding in findings if extension(finding.path) == commonest]
    names = [relative_name(finding.path, root) for finding in findings]
    trials = [mark for finding in findings for mark in labelled(finding.marks, dataset.events)]
    counts = Counter(mark.name for mark in trials)
    undecided = any(finding.needed.keys() - {"sfreq", "channels"} for finding in findings)
    pattern = dataset.pattern or guess_pattern(names, labelled=len(counts) > 1 or undecided)
    matches = [found.groupdict() for name in names if (found := compile_pattern(pattern).fullmatch(name))]
    if is_bids(path):
        proposal.base = "bids"
        tasks = sorted({task for name in names for task in re.findall(r"_task-([^_]+)", name)})
        if len(tasks) > 1:
            proposal.leave_open("task", f"one of: {listing(tasks)}")
    else:
        proposal.dataset["pattern"] = pattern
        if dataset.pattern is None and len(names) > 1:
            proposal.comments["pattern"] = "a guess: check that {subject} tells the people apart"

    if "{label}" in pattern:
        labels = sorted({match["label"] for match in matches})
        proposal.dataset["events"] = {label: default_class(label) for label in labels}
        proposal.comments["events"] = "labels from the file names; check that they are your classes"
        per_class = Counter((match.get("subject"), match["label"]) for match in matches)
        is_blocks = (
            median(finding.seconds for finding in findings) >= SHORTEST_BLOCK and not findings[0].epoch
        )
    else:
        _propose_events(proposal, findings, counts, dataset)
        n_subjects = len({match.get("subject") for match in matches}) or 1
        per_class = Counter({(None, name): count // n_subjects for name, count in counts.items()})
        is_blocks = bool(trials) and median(mark.duration for mark in trials) >= SHORTEST_BLOCK
    if is_blocks and min(per_class.values()) < 2:
        proposal.others["evaluation"] = "inter_subject"
        proposal.comments["evaluation"] = (
            "A person has one block of a class, so it takes several people to get a score."
        )
    proposal.dataset |= typed
    for finding in findings:
        for key, reason in finding.needed.items():
            proposal.leave_open(key, reason)
    _propose_preprocessing(proposal, findings)
    return proposal


def _propose_events(
    proposal: Proposal, findings: list[Finding], counts: Counter[str], dataset: Files
) -> None:
    if dataset.events is not None:
        return
    spelling = {default_class(mark.name): mark.name for finding in findings for mark in finding.marks}
    frequent = sorted(name for name, count in counts.items() if count >= _FEWEST_TRIALS)
    # In a few long blocks, even a rare marker is a class.
    if any(mark.duration >= SHORTEST_BLOCK for finding in findings for mark in finding.marks):
        frequent = frequent if len(frequent) > 1 else sorted(counts)
    if 2 <= len(frequent) <= _MOST_CLASSES:
        proposal.dataset["events"] = {spelling.get(name, name): name for name in frequent}
        proposal.comments["events"] = "marker: class. Keep those that are your classes, and name them"
    elif counts:
        proposal.leave_open(
            "events", f"two or more markers with several trials each. Found: {listing(counts)}"
        )
    else:
        proposal.leave_open(
            "events", "no labels found: set marker_column, put {label} in the pattern, or add NAME_events.csv"
        )


def _propose_preprocessing(proposal: Proposal, findings: list[Finding]) -> None:
    """Only what the default preprocessing would trip over."""
    default = Preprocessing()
    if epochs := [finding.epoch for finding in findings if finding.epoch]:
        start, stop = max(epoch[0] for epoch in epochs), min(epoch[1] for epoch in epochs)
        if start > default.epoch[0] or stop < default.epoch[1]:
            proposal.others["preprocessing.epoch"] = [
                round(max(start, 0) if stop > 0 else start, 4),
                round(stop, 4),
            ]
    slowest = min((finding.sfreq for finding in findings if finding.sfreq), default=None)
    if slowest and slowest / 2 <= (default.edges[1] or 0):
        proposal.others["preprocessing.band"] = None
    sets = [finding.channels for finding in findings if finding.channels]
    shared = [name for name in sets[0] if all(name in channels for channels in sets)] if sets else []
    if shared and any(len(channels) > len(shared) for channels in sets):
        proposal.others["preprocessing.channels"] = shared
