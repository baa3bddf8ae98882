"""A dataset config to start from, made of what `bcibench inspect` found."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Event
from bcibench.core.text import natural_key
from bcibench.datasets.class_guess import likely_classes, telling_names
from bcibench.datasets.files import Files
from bcibench.datasets.flicker_guess import flicker_frequencies
from bcibench.datasets.inspection import Finding
from bcibench.datasets.paradigm_guess import guess_paradigm
from bcibench.datasets.pattern import compile_pattern, relative_name
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.labels import SHORTEST_BLOCK, labelled
from bcibench.readers.names import default_class
from bcibench.readers.recordings import extension, read_recordings

MISSING = "???"
_MOST_CLASSES, _MOST_FILES_SEARCHED = 40, 8
_GROUP_COLUMN = re.compile(r"group|diagnos|class|label|condition|status", re.IGNORECASE)


@dataclass
class Proposal:
    """Keys of `dataset`, the other overrides that a run needs, and a comment for some of either.

    Attributes:
        trials: The `subject`, `session`, `file` and `label` of each trial that it would give.
    """

    dataset: dict[str, Any]
    others: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    base: str = "files"
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)

    def leave_open(self, key: str, reason: str) -> None:
        self.dataset[key], self.comments[key] = MISSING, reason

    def settled(self) -> Files:
        """The data set that the keys with a value stand for."""
        return Files(
            **{key: value for key, value in self.dataset.items() if value != MISSING and key != "task"}
        )


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def propose(path: Path, findings: list[Finding], typed: dict[str, Any], dataset: Files) -> Proposal:
    root = path if path.is_dir() else path.parent
    proposal = Proposal({"path": str(root)}, base="bids" if is_bids(path) else "files")
    if dataset.pattern is None and proposal.base == "files":
        findings = _of_the_study(findings)
    for finding in findings:
        for key, (value, reason) in finding.suggested.items():
            proposal.dataset[key], proposal.comments[key] = value, reason
    marks = [labelled(finding.marks, dataset.events) for finding in findings]
    is_undecided = any(finding.needed.keys() - {"sfreq", "channels"} for finding in findings)
    has_markers = dataset.cues is None and len({mark.name for own in marks for mark in own}) > 1
    column = dataset.label_column or (None if has_markers or is_undecided else _group_column(root))
    names = [relative_name(finding.path, root) for finding in findings]
    if proposal.base == "bids":
        tasks = sorted({task for name in names for task in re.findall(r"_task-([^_]+)", name)})
        if len(tasks) > 1 and "task" not in typed:
            proposal.leave_open("task", f"one of: {listing(tasks)}")
        pattern = ""
    else:
        pattern = dataset.pattern or guess_pattern(names, has_markers or is_undecided or bool(column))
        proposal.dataset["pattern"] = pattern
        if dataset.pattern is None and len(names) > 1:
            proposal.comments["pattern"] = "a guess: check the people and sessions above"

    if column:
        proposal.dataset["label_column"] = column
        proposal.comments["label_column"] = "the column of the participants table with each person's class"
    elif "{label" in pattern:
        labels = sorted({found["label"] for found in map(compile_pattern(pattern).fullmatch, names) if found})
        proposal.dataset["events"] = {label: default_class(label) for label in labels}
        proposal.comments["events"] = "labels from the file names; check that they are your classes"
    elif dataset.events is None and not is_undecided:
        _propose_events(proposal, findings)
    proposal.dataset |= typed
    for finding in findings:
        for key, reason in finding.needed.items():
            proposal.leave_open(key, reason)
    if proposal.dataset.get("events") != MISSING and not is_undecided:
        _propose_method(proposal, findings, may_rename=dataset.events is None)
    slowest = min((finding.sfreq for finding in findings if finding.sfreq), default=None)
    if slowest and slowest / 2 <= (Preprocessing().edges[1] or 0) and "paradigm" not in proposal.others:
        proposal.others["preprocessing.band"] = None
    return proposal


def _of_the_study(findings: list[Finding]) -> list[Finding]:
    """The files of one format: that of the most files with markers, or else of the most files."""
    marked = Counter(extension(finding.path) for finding in findings if finding.marks)
    commonest = (marked or Counter(extension(finding.path) for finding in findings)).most_common(1)[0][0]
    return [finding for finding in findings if extension(finding.path) == commonest]


def _group_column(root: Path) -> str | None:
    """The one column of participants.tsv that is named like a class."""
    table = root / "participants.tsv"
    header = table.read_text("utf-8-sig", "replace").partition("\n")[0].split("\t") if table.is_file() else []
    found = [name.strip() for name in header if _GROUP_COLUMN.match(name.strip())]
    return found[0] if len(found) == 1 else None


def _propose_events(proposal: Proposal, findings: list[Finding]) -> None:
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
    elif found:
        proposal.leave_open(
            "events", f"two or more markers with several trials each. Found: {listing(found)}"
        )
    else:
        hint = next((finding.hint for finding in findings if finding.hint), None)
        usual = "no labels found: set marker_column, put {label} in the pattern, or add NAME_events.csv"
        proposal.leave_open("events", hint or usual)


def _propose_method(proposal: Proposal, findings: list[Finding], may_rename: bool) -> None:
    """The paradigm, better names for the classes, and a protocol that the study has enough trials for."""
    try:
        rows, events = _trials(proposal, findings)
    except BcibenchError as error:
        proposal.comments["run"] = str(error)
        return
    if not rows:
        return
    proposal.trials = trials = pd.DataFrame(rows, columns=["subject", "session", "file", "label"])
    is_blocks = proposal.dataset.get("blocks")
    if is_blocks is None:
        lengths = [event.duration for own in events for event in own]
        is_blocks = median(lengths) >= SHORTEST_BLOCK and not findings[0].epoch
    if all(finding.sfreq for finding in findings):
        guess = guess_paradigm(events, blocks=is_blocks, named=not may_rename)
        paradigm, reason = guess.paradigm, guess.reason
        counts = Counter(trials["label"])
        names = telling_names(list(counts), counts, paradigm) if may_rename else {}
        if (
            paradigm == "imagery"
            and may_rename
            and not names
            and (names := _flicker_names(proposal, findings, counts))
        ):
            paradigm = "ssvep"
            reason = (
                "the classes have narrow peaks in their spectra. Check these frequencies against your stimuli"
            )
        if names and isinstance(markers := proposal.dataset.get("events"), dict):
            proposal.dataset["events"] = {marker: names.get(name, name) for marker, name in markers.items()}
            trials["label"] = [names.get(name, name) for name in trials["label"]]
        if paradigm != "imagery":
            proposal.others["paradigm"] = paradigm
            proposal.comments["paradigm"] = f"It is paradigm={paradigm} because {reason}."
    per_class = pd.crosstab(trials["subject"], trials["label"])
    if len(per_class) > 1 and per_class.min(axis=1).median() < 2:
        proposal.others["evaluation"] = "inter_subject"
        proposal.comments["evaluation"] = (
            "A person has under two trials or blocks of some class, so it takes several people to get a score."
        )


def _trials(proposal: Proposal, findings: list[Finding]) -> tuple[list[tuple[str, ...]], list[list[Event]]]:
    """The rows of `Proposal.trials`, and each recording's events. No file is read again."""
    dataset, by_path = proposal.settled(), {finding.path: finding for finding in findings}
    if proposal.base == "bids":
        dataset = replace(dataset, pattern="sub-{subject}/**/*_eeg.*")
    rows, events = [], []
    for run in dataset.runs():
        if (finding := by_path.get(run.files[0])) is None:
            continue
        marks = finding.marks
        if (label := run.details.get("label")) is not None:
            cues = marks if dataset.cues is None else labelled(marks, dict.fromkeys(dataset.cues, "cue"))
            marks = [replace(mark, name=label) for mark in (cues if dataset.cues else finding.whole)]
        own = [Event(mark.onset, mark.name, mark.duration) for mark in labelled(marks, dataset.events)]
        in_bids = re.search(r"_ses-([^_]+)", finding.path.name) if proposal.base == "bids" else None
        rows += [
            (run.subject, in_bids[1] if in_bids else run.session, str(finding.path), e.label) for e in own
        ]
        events.append(own)
    return rows, events


def _flicker_names(proposal: Proposal, findings: list[Finding], counts: Counter[str]) -> dict[str, str]:
    """A class without a frequency must not keep a number as its name, which would be taken for one."""
    settings = proposal.settled().read_settings()
    files = [finding.path for finding in findings if finding.marks]
    spread = files[:: -(-len(files) // _MOST_FILES_SEARCHED) or 1]
    found = flicker_frequencies(read_recordings(file, settings)[0] for file in spread)
    rest = [name for name in counts if name not in found]
    if len(rest) > 1:
        return {}
    return {name: f"{hz:g}" for name, hz in found.items()} | dict.fromkeys(rest if found else (), "rest")
