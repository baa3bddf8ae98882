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
from bcibench.datasets.paradigm_guess import guess_paradigm
from bcibench.datasets.pattern import compile_pattern, relative_name
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.dsp.electrodes import has_position
from bcibench.experiment.inspection import Finding
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.labels import SHORTEST_BLOCK, labelled
from bcibench.readers.names import default_class
from bcibench.readers.recordings import extension, read_recordings

MISSING = "???"
_MOST_CLASSES, _MOST_FILES_SEARCHED, _FEWEST_CUES = 40, 8, 3
_GROUP_COLUMN = re.compile(r"group|diagnos|class|label|condition|status", re.IGNORECASE)


@dataclass
class Proposal:
    """Keys of `dataset`, with a comment for some, and the other overrides that a run needs.

    Attributes:
        remarks: Sentences on what was guessed, for the user to check.
        trials: The `subject`, `session`, `file` and `label` of each trial that it would give.
    """

    dataset: dict[str, Any]
    others: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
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
        every, findings = findings, _of_the_study(findings)
        kept = {finding.path for finding in findings}
        if others := [relative_name(f.path, root) for f in every if f.path not in kept]:
            proposal.remarks.append(
                f"These differ in format or channels, and are left out: {listing(others, 4)}."
            )
    for key, (value, reason) in {k: v for finding in findings for k, v in finding.suggested.items()}.items():
        proposal.dataset[key], proposal.comments[key] = value, reason
        proposal.remarks.append(f"dataset.{key}={value} is {reason}.")
    marks = [labelled(finding.marks, dataset.events) for finding in findings]
    is_undecided = any(finding.needed.keys() - {"sfreq", "channels"} for finding in findings)
    has_markers = dataset.cues is None and len({mark.name for own in marks for mark in own}) > 1
    names = [relative_name(finding.path, root) for finding in findings]
    # Markers such as `start` and `end` give way to classes in a participants table or in the files' names.
    if has_markers and dataset.events is None and len(likely_classes(marks)) < 2:
        has_markers = not (_group_column(root) or _has_words_for_labels(names))
    column = dataset.label_column or (None if has_markers or is_undecided else _group_column(root))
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
    if (column or "{label" in pattern) and (cue := _only_cue(findings)):
        proposal.dataset["cues"], proposal.comments["cues"] = [cue], "the marker that starts each trial"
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
    """The files like the commonest kind of recording, and so without logs or copies in another format."""

    def merit(finding: Finding) -> tuple[bool, ...]:
        return (
            bool(finding.sfreq and finding.channels),
            any(map(has_position, finding.channels)),
            bool(finding.marks),
        )

    best = max(map(merit, findings))
    kinds = Counter((extension(f.path), f.channels) for f in findings if merit(f) == best)
    ending, channels = kinds.most_common(1)[0][0]
    return [
        finding
        for finding in findings
        if extension(finding.path) == ending and (finding.channels & channels or merit(finding) == best)
    ]


def _has_words_for_labels(names: list[str]) -> bool:
    pattern = compile_pattern(guess_pattern(names, labelled=False))
    labels = Counter(found.groupdict().get("label", "0") for found in map(pattern.fullmatch, names) if found)
    return 1 < len(labels) < len(names) and not any(label.isdecimal() for label in labels)


def _only_cue(findings: list[Finding]) -> str | None:
    """The one marker that recurs in continuous recordings."""
    cues = likely_classes([[mark for mark in finding.marks if not mark.idle] for finding in findings])
    if len(cues) != 1 or findings[0].epoch:
        return None
    counts = [sum(mark.name == cues[0] for mark in finding.marks) for finding in findings]
    return cues[0] if min(counts) >= _FEWEST_CUES else None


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
        proposal.remarks.append(str(error))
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
            proposal.remarks.append(f"It is paradigm={paradigm} because {reason}.")
    _propose_protocol(proposal)


def _propose_protocol(proposal: Proposal) -> None:
    """Trials of a recording that holds one class cannot be told from that recording, and so count as one."""
    trials = proposal.trials
    is_mixed = trials.groupby("file")["label"].transform("nunique") > 1
    units = trials[is_mixed | ~trials.duplicated("file")]
    per_class = pd.crosstab(units["subject"], units["label"])
    if per_class.min(axis=1).median() >= 2:
        return
    if len(per_class) > 1:
        proposal.others["evaluation"] = "inter_subject"
    proposal.remarks.append(
        "A person has under two recordings or trials of some class, so it takes several people to get a score."
    )


def _trials(proposal: Proposal, findings: list[Finding]) -> tuple[list[tuple], list[list[Event]]]:
    """The rows of `Proposal.trials`, and each recording's events. No file is read again."""
    dataset, by_path = proposal.settled(), {finding.path: finding for finding in findings}
    if proposal.base == "bids":
        dataset = replace(dataset, pattern="sub-{subject}/**/*_eeg.*")
    rows, events, others = [], [], []
    for run in dataset.runs():
        if (finding := by_path.get(run.files[0])) is None:
            others.append(run.files[0].name)
            continue
        marks = finding.marks
        if (label := run.details.get("label")) is not None:
            cues = marks if dataset.cues is None else labelled(marks, dict.fromkeys(dataset.cues, "cue"))
            marks = [replace(mark, name=label) for mark in (cues if dataset.cues else finding.whole)]
        own = [Event(m.clock or m.onset, m.name, m.duration) for m in labelled(marks, dataset.events)]
        in_bids = re.search(r"_ses-([^_]+)", finding.path.name) if proposal.base == "bids" else None
        rows += [
            (run.subject, in_bids[1] if in_bids else run.session, str(finding.path), e.label) for e in own
        ]
        events.append(own)
    if others:
        proposal.remarks.append(
            f"The pattern also finds {listing(others, 4)}, at which a run may stop. Move or mend these files."
        )
    return rows, events


def _flicker_names(proposal: Proposal, findings: list[Finding], counts: Counter[str]) -> dict[str, str]:
    """A class without a frequency must not keep a number as its name, which would be taken for one."""
    settings = proposal.settled().read_settings()
    files = [finding.path for finding in findings if finding.marks]
    spread = files[:: -(-len(files) // _MOST_FILES_SEARCHED) or 1]
    found = flicker_frequencies(read_recordings(file, settings)[0] for file in spread)
    rest = [name for name in counts if name not in found]
    if len(rest) > 1:
        if found:
            peaks = listing(f"{name} at {hz:g} Hz" for name, hz in found.items())
            proposal.remarks.append(
                f"Some classes have a narrow peak in their spectrum: {peaks}. If these are flickering stimuli, "
                "name every class by its frequency in dataset.events and add paradigm=ssvep."
            )
        return {}
    return {name: f"{hz:g}" for name, hz in found.items()} | dict.fromkeys(rest if found else (), "rest")
