"""Which files make up a study, and how their names and markers are to be read."""

import re
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median
from typing import Any

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.text import natural_key
from bcibench.core.values import as_list
from bcibench.datasets.files import Files
from bcibench.datasets.pattern import compile_pattern, relative_name
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.dsp.electrodes import has_position
from bcibench.inspection import classes
from bcibench.inspection.findings import Finding
from bcibench.inspection.method import propose_method
from bcibench.inspection.proposal import MISSING, Proposal
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.events.labels import SHORTEST_BLOCK, labelled
from bcibench.readers.names import default_class
from bcibench.readers.recordings import extension


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def propose(path: Path, findings: list[Finding], typed: dict[str, Any], dataset: Files) -> Proposal:
    root = path if path.is_dir() else path.parent
    proposal = Proposal({"path": str(root)}, base="bids" if is_bids(path) else "files")
    if proposal.base == "bids":
        findings = _of_one_task(proposal, findings, typed)
    elif dataset.pattern is None:
        findings = _of_the_study(proposal, findings, root)
    for key, (value, reason) in {k: v for finding in findings for k, v in finding.suggested.items()}.items():
        proposal.dataset[key], proposal.comments[key] = value, reason
        proposal.remarks.append(f"dataset.{key}={value} is {reason}.")
    is_undecided = any(finding.needed.keys() - {"sfreq", "channels"} for finding in findings)
    if dataset.blocks is None and dataset.events is None and not is_undecided:
        findings = classes.with_blocks(proposal, findings)
    _propose_labels(proposal, findings, dataset, root, is_undecided)
    proposal.dataset |= typed
    for finding in findings:
        for key, reason in finding.needed.items():
            proposal.leave_open(key, reason)
    if proposal.dataset.get("events") != MISSING and not is_undecided:
        propose_method(proposal, findings, may_rename=dataset.events is None)
    slowest = min((finding.sfreq for finding in findings if finding.sfreq), default=None)
    if slowest and slowest / 2 <= (Preprocessing().edges[1] or 0) and "paradigm" not in proposal.others:
        proposal.others["preprocessing.band"] = None
    return proposal


def _propose_labels(
    proposal: Proposal, findings: list[Finding], dataset: Files, root: Path, is_undecided: bool
) -> None:
    """The pattern, and where the classes come from."""
    names, groups = [relative_name(finding.path, root) for finding in findings], classes.group_column(root)
    pattern = dataset.pattern or proposal.dataset.get("pattern", "")
    markers = {mark.name for finding in findings for mark in labelled(finding.marks, dataset.events)}
    has_markers = is_undecided or (dataset.cues is None and len(markers) > 1)
    # Markers such as `start` and `end` give way to classes in a table of participants or in the files' names.
    if has_markers and not is_undecided and dataset.events is None and not classes.has_classes(findings):
        has_markers = not (groups or classes.has_words_for_labels(names))
    column = dataset.label_column
    if groups and not column and "{label" not in pattern:
        table = {} if groups[0] == "participants.tsv" else {"participants": groups[0]}
        if has_markers:
            words = " ".join(
                f"dataset.{key}={value}" for key, value in (table | {"label_column": groups[1]}).items()
            )
            proposal.remarks.append(f"To tell the people's groups apart instead, inspect again with {words}.")
        else:
            proposal.dataset |= table
            column = groups[1]
    if proposal.base == "files":
        if not pattern and len(names) > 1:
            proposal.comments["pattern"] = "a guess: check the people and sessions above"
        pattern = proposal.dataset["pattern"] = pattern or _pattern(
            findings, names, has_markers or bool(column)
        )
    if column:
        proposal.dataset["label_column"] = column
        proposal.comments["label_column"] = "the column of the participants table with each person's class"
    elif "{label" in pattern:
        labels = {found["label"] for found in map(compile_pattern(pattern).fullmatch, names) if found}
        proposal.dataset["events"] = {
            label: default_class(label) for label in sorted(labels, key=natural_key)
        }
        proposal.comments["events"] = "labels from the file names; check that they are your classes"
    elif dataset.events is None and not is_undecided:
        classes.propose_events(proposal, findings)
    if (column or "{label" in pattern) and (cue := classes.only_cue(findings)):
        proposal.dataset["cues"], proposal.comments["cues"] = [cue], "the marker that starts each trial"


def _pattern(findings: list[Finding], names: list[str], has_labels: bool) -> str:
    """A bare number after the class counts people, unless the files are so short that each is a trial."""
    pattern = guess_pattern(names, has_labels)
    if "{run" in pattern or median(finding.seconds for finding in findings) >= SHORTEST_BLOCK:
        return pattern
    return re.sub(r"(\{label\}[\W_]?)\{subject\}", r"\1{run}", pattern)


def _of_one_task(proposal: Proposal, findings: list[Finding], typed: dict[str, Any]) -> list[Finding]:
    """The recordings of the BIDS task with the most markers. If no task has classes, the tasks are the classes."""
    by_task = defaultdict(list)
    for finding in findings:
        by_task["".join(re.findall(r"_task-([^_]+)", finding.path.name))].append(finding)
    if "task" in typed:
        if unknown := [task for task in as_list(typed["task"]) if str(task) not in by_task]:
            raise BcibenchError(f"dataset.task is '{unknown[0]}', but the tasks are: {listing(by_task)}.")
        return [finding for task in as_list(typed["task"]) for finding in by_task[str(task)]]
    if len(by_task) == 1:
        return findings
    marked = [task for task, own in by_task.items() if classes.has_classes(own) or any(f.needed for f in own)]
    if not marked and "label_column" not in typed:
        folder = "ses-{session}/" * all("_ses-" in finding.path.name for finding in findings)
        ending = extension(findings[0].path)
        proposal.base = "files"
        proposal.dataset["pattern"] = f"sub-{{subject}}/{folder}eeg/*_task-{{label}}_*eeg{ending}"
        proposal.dataset["label_is_group"] = False
        return findings
    task = max(marked or by_task, key=lambda task: sum(len(finding.marks) for finding in by_task[task]))
    proposal.dataset["task"], proposal.comments["task"] = task, f"one of: {listing(by_task)}"
    proposal.remarks.append(
        f"The tasks are {listing(by_task)}. For another, inspect again with dataset.task=NAME."
    )
    return by_task[task]


def _of_the_study(proposal: Proposal, findings: list[Finding], root: Path) -> list[Finding]:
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
    kept = {
        finding.path: finding
        for finding in findings
        if extension(finding.path) == ending and (finding.channels & channels or merit(finding) == best)
    }
    if others := [relative_name(finding.path, root) for finding in findings if finding.path not in kept]:
        proposal.remarks.append(
            f"These differ in format or channels, and are left out: {listing(others, 4)}."
        )
    return list(kept.values())
