"""From the measures of each block to the tests, sentences and figures of `analysis=learning`."""

import numpy as np
import pandas as pd

from bcibench.analysis.base import Findings
from bcibench.analysis.markers import MIN_UNITS, group_test, learning_curve, marker_test, slopes
from bcibench.analysis.panels import Heatmap, Panel, Plot, Series, thinned_ticks
from bcibench.core.errors import BcibenchError, listing, warn

PERSON = ["subject", "head"]
BLOCK = [*PERSON, "block"]
CANDIDATE = ["measure", "band", "place"]
_TITLES = {"power": "Band power", "dtf": "Directed transfer function", "mrcp": "Movement-related potential"}
_MAX_LINES = 7


def learning_findings(
    blocks: pd.DataFrame,
    values: pd.DataFrame,
    waves: pd.DataFrame,
    unit: str,
    source: str,
    higher_is_better: bool,
    is_from_eeg: bool,
) -> Findings:
    """`blocks` has a row per head and block with its performance, `values` one per measure of those.

    `waves` has each block's mean potentials. `source` names the performance, which `is_from_eeg` if it was decoded.
    """
    if n_unscored := blocks["performance"].isna().sum():
        warn(f"{n_unscored} of {len(blocks)} blocks have no {source} and are left out of the tests.")
    usable = blocks[blocks["rejected"] < 1].dropna(subset="performance")
    people, tests, trends = [], [], []
    measured = dict(list(values.groupby(PERSON, sort=False)))
    for person, own in usable.groupby(PERSON, sort=False):
        if len(own) < 2 or person not in measured:
            continue
        name, index = dict(zip(PERSON, person, strict=True)), own["block"].to_numpy()
        by_block = measured[person].pivot_table("value", "block", CANDIDATE, sort=False)
        complete = by_block.reindex(index).dropna(axis=1)
        candidates = complete.columns.to_frame(index=False).assign(**name)[[*PERSON, *CANDIDATE]]
        series = complete.to_numpy(), own["performance"].to_numpy() * (1 if higher_is_better else -1), index
        tests.append(
            candidates.join(marker_test(*series, own["session"].to_numpy() if unit == "run" else None))
        )
        trends.append(candidates.join(slopes(*series)))
        n_tests = int(tests[-1]["p_practice"].notna().sum())
        counts = {"n_blocks": len(own), "n_tests": n_tests, "n_markers": int(tests[-1]["is_marker"].sum())}
        curve = learning_curve(own["performance"].to_numpy(), index)
        people.append({**name, "rejected": own["rejected"].mean(), **counts, **curve})
    if not people:
        raise BcibenchError(
            f"No subject has two usable blocks to compare with analysis.unit={unit}. Use data with several runs or "
            "sessions, or cut the trials into blocks with analysis.unit=trials."
        )
    overview, markers = pd.DataFrame(people), pd.concat(tests)
    if lost := [subject for subject in blocks["subject"].unique() if subject not in set(overview["subject"])]:
        warn(f"Left out for having under two usable blocks: subject {listing(lost)}.")
    # Heads that were recorded together are one subject.
    by_subject = pd.concat(trends).drop(columns="head").groupby(["subject", *CANDIDATE], sort=False).mean()
    group = group_test(by_subject.reset_index(), CANDIDATE)
    shown = overview[[*PERSON, "n_blocks", "rejected", "slope", "n_tests", "n_markers"]]
    conclusions = [
        f"A block is a {'group of trials' if unit == 'trials' else unit}; slope is the change of {source} per block"
        + (", which comes from the same EEG as the measures." if is_from_eeg else "."),
        *_within_people(overview, markers, unit, usable),
        _across_subjects(group),
    ]
    tables = {"people": overview, "blocks": blocks, "measures": values, "markers": markers}
    numbers = {"n_people": len(overview), "n_tested": (overview["n_tests"] > 0).sum()}
    numbers |= {"n_with_marker": (overview["n_markers"] > 0).sum(), "slope": overview["slope"].mean()}
    if len(group):
        tables["group"], numbers["n_group_markers"] = group, group["is_marker"].sum()
    panels = [_performance_plot(usable, source), *_potential_plots(waves)]
    figures = {"markers": _heatmaps(markers, group), "blocks": panels}
    return Findings(
        shown.drop(columns=[] if shown["head"].any() else "head"),
        conclusions,
        numbers,
        tables,
        figures,
    )


def _described(rows: pd.DataFrame, statistic: str) -> pd.Series:
    direction = np.where(rows[statistic] < 0, " falls", " rises")
    return rows["band"] + " " + rows["measure"] + " (" + rows["place"] + ")" + direction


def _within_people(
    overview: pd.DataFrame, markers: pd.DataFrame, unit: str, blocks: pd.DataFrame
) -> list[str]:
    untested, sentences = overview[overview["n_tests"] == 0], []
    if len(untested):
        sentences.append(
            f"No test within subject {listing(untested['subject'].unique(), 6)}: it needs {MIN_UNITS} blocks with "
            f"complete measures, and they have at most {untested['n_blocks'].max()}. analysis.unit=trials makes "
            "more, but that test is optimistic."
        )
    if len(untested) == len(overview):
        return sentences
    found = _described(markers[markers["is_marker"]], "r_practice").value_counts()
    n_with, n_tested = (overview["n_markers"] > 0).sum(), len(overview) - len(untested)
    named = f": {listing((f'{name} in {count}' for name, count in found.items()), 4)}" if n_with else ""
    sentences.append(f"Markers in {n_with} of {n_tested} people{named}.")
    if unit == "trials":
        sentences.append(
            "OPTIMISTIC: trials of one run or session are not independent, so noise gives markers too."
        )
    elif unit == "run" and (blocks.groupby("subject")["session"].nunique() > 1).any():
        sentences.append("Runs of one session share its offset, so only changes within sessions were tested.")
    return sentences


def _across_subjects(group: pd.DataFrame) -> str:
    if group.empty:
        return f"No test across subjects: it needs {MIN_UNITS}."
    found = _described(group[group["is_marker"]], "t_practice")
    start = (
        f"Across {group['n_subjects'].max()} subjects, {len(found)} of {len(group)} candidates are markers"
    )
    return f"{start}: {listing(found, 4)}." if len(found) else f"{start}."


def _heatmaps(markers: pd.DataFrame, group: pd.DataFrame) -> list[Panel]:
    """Stars mark the markers of the group if it was tested, else those of anyone."""
    panels: list[Panel] = []
    stars, whose = (group, "across subjects") if len(group) else (markers, "in someone")
    for measure, own in markers.dropna(subset="r_practice").groupby("measure", sort=False):
        grid = own.pivot_table("r_practice", "place", "band", sort=False)
        starred = stars[(stars["measure"] == measure) & stars["is_marker"]]
        cells = set(zip(starred["place"], starred["band"], strict=True))
        marked = np.array([[(place, band) in cells for band in grid.columns] for place in grid.index])
        title = _TITLES[measure] + (f"\n* a marker {whose}" if cells else "")
        names = [name.replace("frontocentral", "frontocen.") for name in grid.index]
        panels.append(
            Heatmap(title, "Mean r with practice", grid.to_numpy(), names, list(grid), stars=marked)
        )
    return panels


def _performance_plot(blocks: pd.DataFrame, source: str) -> Plot:
    grid = blocks.pivot_table("performance", "block", "subject", sort=False).sort_index()
    if grid.shape[1] <= _MAX_LINES:
        series = [Series(grid.index, grid[subject], f"subject {subject}") for subject in grid]
    else:
        quartiles = grid.quantile([0.25, 0.75], axis=1).T.to_numpy()
        series = [Series(grid.index, grid.mean(axis=1), "mean and quartiles", interval=quartiles)]
    return Plot("Performance", "Block", source.capitalize(), series, x_ticks=thinned_ticks(grid.index))


def _potential_plots(waves: pd.DataFrame) -> list[Panel]:
    if waves.empty:
        return []
    panels: list[Panel] = []
    for label, own in waves.groupby("label"):
        first, last = (
            own["block"] == own.groupby("subject")["block"].transform(end) for end in ("min", "max")
        )
        series = [
            Series(own["time"].iloc[0], np.mean(list(own["uV"][rows]), axis=0), name, "line")
            for name, rows in (("first block", first), ("last block", last))
        ]
        panels.append(
            Plot(
                f"Potential at Cz: {label}",
                "Seconds from the cue",
                "Microvolts",
                series,
                x_ticks=(-1, -0.5, 0, 0.5, 1),
            )
        )
    return panels
