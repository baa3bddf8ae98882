"""`bcibench inspect PATH`: what recordings hold, and a dataset config to start from."""

import json
import re
import warnings
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from bcibench.cli.arguments import split_settings
from bcibench.config.overrides import parse_values
from bcibench.core.errors import BcibenchError, BcibenchWarning, did_you_mean, listing
from bcibench.core.shell import shell_command
from bcibench.core.text import natural_key, printable
from bcibench.datasets.files import Files
from bcibench.datasets.pattern import compile_pattern, files_below, relative_name
from bcibench.inspection.findings import Finding, examine, with_likely_rate
from bcibench.inspection.proposal import MISSING, Proposal
from bcibench.inspection.study import is_bids, propose
from bcibench.preprocessing.pairing import pair_events
from bcibench.readers.recordings import FORMATS, conversion_advice, recordings_among

_USAGE = "Usage: bcibench inspect PATH [dataset.KEY=VALUE ...]"
_MOST_PEOPLE_SHOWN = 40


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(f"{_USAGE}\nSay what a recording or a folder holds, and print a dataset config to start from.")
        return 0
    path, typed = _parse(arguments)
    settings: dict[str, Any] = {"biosemi_cap": True, **typed}
    if is_bids(path):
        settings.pop("task", None)
    elif "task" in typed:
        raise BcibenchError(f"dataset.task is for a BIDS folder, but {path} has no dataset_description.json.")
    dataset = Files(path=str(path), **settings)
    findings = with_likely_rate(_examine_all(path, dataset), dataset.read_settings())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BcibenchWarning)  # the run will give its own notes
        proposal = propose(path, findings, typed, dataset)
        _print_pairs(proposal, findings)
    _print_yield(proposal.trials)
    _print_proposal(proposal)
    return 0


def _parse(arguments: list[str]) -> tuple[Path, dict[str, Any]]:
    keys = [*(f.name for f in fields(Files)), "task"]
    settings = [argument for argument in arguments if re.match(r"dataset\.\w+=", argument)]
    typed = {key.removeprefix("dataset."): value for key, value in parse_values(settings).items()}
    for key in typed.keys() - keys:
        raise BcibenchError(f"dataset=files has no key '{key}'.{did_you_mean(key, keys)}")
    paths, _ = split_settings(
        [argument for argument in arguments if argument not in settings], dataset="files"
    )
    paths += [typed.pop("path")] if "path" in typed else []
    if len(paths) != 1:
        raise BcibenchError(f"Give one file or folder, not {len(paths)}. {_USAGE}")
    path = Path(paths[0]).expanduser()
    if not path.exists():
        raise BcibenchError(f"'{paths[0]}' does not exist. Give a recording or a folder of recordings.")
    return path.absolute(), typed


def _examine_all(path: Path, dataset: Files) -> list[Finding]:
    """Print each file as it is read. In a folder, one that cannot be read is named and passed over."""
    if not path.is_dir():
        finding = examine(path, dataset.read_settings())
        _print_finding(path.name, finding, None)
        return [finding]
    pattern = compile_pattern(dataset.pattern or ("sub-*/**/*_eeg.*" if is_bids(path) else "**/*"))
    files = [f for f in recordings_among(files_below(path)) if pattern.fullmatch(relative_name(f, path))]
    if not files:
        wanted = f"matches '{dataset.pattern}'" if dataset.pattern else f"ends in {listing(FORMATS, 20)}"
        raise BcibenchError(f"No file in {path} {wanted}.{conversion_advice(files_below(path))}")
    findings: list[Finding] = []
    for file in files:
        try:
            findings.append(examine(file, dataset.read_settings()))
        except BcibenchError as error:
            if len(files) == 1:
                raise
            _print_finding(relative_name(file, path), Finding(file, [("unreadable", str(error))]), None)
        else:
            _print_finding(
                relative_name(file, path), findings[-1], findings[-2] if len(findings) > 1 else None
            )
    if not findings:
        raise BcibenchError(f"None of the {len(files)} files in {path} can be read.")
    return findings


def _print_finding(name: str, finding: Finding, previous: Finding | None) -> None:
    print(printable(name))
    for topic, text in finding.facts:
        repeated = previous and topic in ("EEG", "left out") and (topic, text) in previous.facts
        print(f"  {topic:<11}{'as above' if repeated else printable(text)}")
    for reason in finding.needed.values():
        print(f"  {'open':<11}{printable(reason)}")


def _print_pairs(proposal: Proposal, findings: list[Finding]) -> None:
    """For heads recorded together, how many trials they share."""
    pattern = proposal.dataset.get("pattern", "")
    if "{head" not in pattern:
        clocks = [{mark.clock for mark in finding.marks} - {None} for finding in findings]
        if len(clocks) == 2 and (shared := clocks[0] & clocks[1]):
            print(
                f"\nThe two files share {len(shared)} epoch onsets. If they are heads recorded together, put "
                f"{{head}} in dataset.pattern where their names differ, for {len(shared)} paired epochs."
            )
    elif not any(finding.needed for finding in findings):
        dataset = proposal.settled()
        print()
        try:
            for run in dataset.runs():
                paired, n_unpaired = pair_events(dataset.read(run))
                kind = "epochs" if findings[0].epoch else "trials"
                print(f"{run.files[0].name}: {len(paired)} paired {kind}; {n_unpaired} not in every head.")
        except BcibenchError as error:
            print(error)


def _print_yield(trials: pd.DataFrame) -> None:
    """The people, sessions and trials per class that the proposal gives, so that a wrong guess shows."""
    if trials.empty:
        return
    people = trials.groupby("subject", sort=False).agg(
        sessions=("session", "nunique"), recordings=("file", "nunique")
    )
    per_class = pd.crosstab(trials["subject"], trials["label"]).loc[people.index]
    per_class = per_class[sorted(per_class, key=natural_key)]
    totals = listing((f"{name} ({count})" for name, count in per_class.sum().items()), 40)
    print(
        f"\nWith this guess there are {len(people)} subject(s) and {len(trials)} trials: {printable(totals)}.\n"
    )
    table = pd.concat([people, per_class], axis=1).rename_axis("subject").reset_index(allow_duplicates=True)
    for line in table.to_string(index=False, max_rows=_MOST_PEOPLE_SHOWN).splitlines():
        print(f"  {printable(line)}")


def _print_proposal(proposal: Proposal) -> None:
    print("\nSave this as my_conf/dataset/mine.yaml:\n")
    print(f"defaults:\n  - {proposal.base}\n  - _self_\nname: mine")
    for key, value in proposal.dataset.items():
        text = yaml.safe_dump(
            [value], default_flow_style=True, allow_unicode=True, width=1 << 20, sort_keys=False
        )
        comment = f"  # {printable(proposal.comments[key])}" if key in proposal.comments else ""
        print(f"{key}: {MISSING if value == MISSING else text.strip()[1:-1]}{comment}")
    others = [_override(key, value) for key, value in proposal.others.items()]
    spelt_out = [_override(f"dataset.{key}", value) for key, value in proposal.dataset.items()]
    missing = [f"dataset.{key}" for key, value in proposal.dataset.items() if value == MISSING]
    print(f"\nFill in {listing(missing)} (marked {MISSING}), then run:" if missing else "\nThen run:")
    print(f"\n  {shell_command(['bcibench', 'run', '--config-dir', 'my_conf', 'dataset=mine', *others])}")
    command = shell_command(["bcibench", "run", f"dataset={proposal.base}", *spelt_out, *others])
    print(f"\nOr, without the file:\n\n  {command}")
    for remark in proposal.remarks:
        print(f"\n{printable(remark)}")
    print("\nThat runs one quick method. For a stronger score, add model=auto, which combines several.")


def _override(key: str, value: Any) -> str:
    """`key=value` for the command line. A mapping is written as JSON if its short form would be read as another."""
    if key in ("dataset.path", "dataset.pattern") or value == MISSING:
        return f"{key}={value}"
    short = f"{key}={_typed(value)}"
    if not isinstance(value, dict):
        return short
    with suppress(BcibenchError):
        read = parse_values([short])[key]
        if isinstance(read, dict) and _as_text(read) == _as_text(value):
            return short
    return f"{key}={json.dumps(value, ensure_ascii=False, separators=(',', ':'))}"


def _as_text(mapping: dict) -> dict[str, str]:
    return {str(key): str(value) for key, value in mapping.items()}


def _typed(value: Any) -> str:
    """A value as it is typed on the command line."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{_typed(key)}:{_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_typed, value)) + "]"
    is_plain = isinstance(value, str) and re.fullmatch(
        r"[A-Za-z]\w*|-?[1-9]\d*(\.\d*[1-9])?|0", value, re.ASCII
    )
    return (
        value
        if is_plain and value.lower() not in ("null", "true", "false")
        else json.dumps(value, ensure_ascii=False)
    )
