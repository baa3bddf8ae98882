"""The paradigm and the protocol that suit the trials of a proposal."""

import math
import re
from collections import Counter
from dataclasses import replace
from statistics import median

import pandas as pd

from bcibench.core.errors import BcibenchError, listing
from bcibench.core.recording import Event
from bcibench.datasets.class_guess import telling_names
from bcibench.datasets.paradigm_guess import guess_paradigm
from bcibench.inspection.findings import Finding
from bcibench.inspection.flicker_guess import flicker_frequencies
from bcibench.inspection.proposal import Proposal
from bcibench.readers.events.labels import SHORTEST_BLOCK, labelled
from bcibench.readers.recordings import read_recordings

_MOST_FILES_SEARCHED = 8


def propose_method(proposal: Proposal, findings: list[Finding], may_rename: bool) -> None:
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
        in_hertz = "{label}hz" in proposal.dataset.get("pattern", "").lower()
        guess = guess_paradigm(events, blocks=is_blocks, named=in_hertz or not may_rename)
        paradigm, reason = guess.paradigm, guess.reason
        counts = Counter(trials["label"])
        names = telling_names(list(counts), counts, paradigm) if may_rename else {}
        could_flicker = paradigm == "imagery" and may_rename and not names
        if could_flicker and (names := _flicker_names(proposal, findings, counts)):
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
            others += [run.files[0].name] if proposal.base == "files" else []
            continue
        marks = finding.marks
        if (label := run.details.get("label")) is not None:
            cues = labelled(marks, dict.fromkeys(dataset.cues, "cue")) if dataset.cues else finding.whole
            marks = [replace(mark, name=label) for mark in cues]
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
    """Each class named by its flicker frequency, and at most one as rest; empty if the signal shows no such thing.

    A class without a frequency must not keep a number as its name, which would be taken for one.
    """
    if any(finding.needed for finding in findings):  # their signal cannot be read yet
        return {}
    settings = proposal.settled().read_settings()
    files = [finding.path for finding in findings if finding.marks]
    spread = files[:: math.ceil(len(files) / _MOST_FILES_SEARCHED) or 1]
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
