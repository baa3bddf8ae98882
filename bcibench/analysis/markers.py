"""Whether a measure marks learning: it changes with practice, in the direction that goes with doing better.

`values` is (n_blocks, n_candidates) in time order; `performance` is (n_blocks,), higher being better.
"""

import numpy as np
import pandas as pd
from scipy import stats

from bcibench.analysis.group_statistics import gains
from bcibench.dsp.statistics import ratio
from bcibench.evaluation.statistics import ALPHA, corrected

MIN_UNITS = 6


def marker_test(
    values: np.ndarray, performance: np.ndarray, index: np.ndarray, sessions: np.ndarray | None = None
) -> pd.DataFrame:
    """One person's Pearson tests, two-sided and corrected over the candidates; a row for each candidate.

    Blocks that share a session share its offset, so with `sessions` only differences within them count.
    With too few blocks the correlations are given without p-values.
    """
    sessions = np.zeros(len(values)) if sessions is None else sessions
    offsets = (sessions[:, None] == np.unique(sessions)).astype(float)
    n_free = len(values) - offsets.shape[1] - 1
    table = pd.DataFrame(index=range(values.shape[1]))
    for name, series in ("practice", index), ("performance", performance):
        r = table[f"r_{name}"] = _partial_r(values, series, offsets)
        table[f"p_{name}"] = np.nan
        if len(values) >= MIN_UNITS and n_free > 1:
            t = np.abs(r) * np.sqrt(n_free / np.maximum(1 - r**2, 1e-300))
            table[f"p_{name}"] = corrected(2 * stats.t.sf(t, n_free), "bonferroni")
    # Both series may simply trend with time. What is left once that is removed says whether they do more.
    table["r_beyond_practice"] = _partial_r(values, performance, np.c_[offsets, index])
    table["late_less_early"] = gains(values.T)
    return _with_verdict(table, "r")


def slopes(values: np.ndarray, performance: np.ndarray, index: np.ndarray) -> pd.DataFrame:
    """One person's change of each candidate per block, and its covariance with performance."""
    centred, steps = values - values.mean(0), index - index.mean()
    return pd.DataFrame(
        {
            "practice": steps @ centred / (steps @ steps),
            "performance": (performance - performance.mean()) @ centred / (len(values) - 1),
        }
    )


def group_test(of_subjects: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The same test with subjects as the unit: t-tests of their `slopes`, a row per subject and candidate.

    It is valid however few and however dependent each subject's blocks are.
    """
    grouped = of_subjects.groupby(keys, sort=False)[["practice", "performance"]]
    table = grouped.size().to_frame("n_subjects").query(f"n_subjects >= {MIN_UNITS}")
    means, errors = grouped.mean().loc[table.index], grouped.sem().loc[table.index]
    table["change_per_block"] = means["practice"]
    for name in "practice", "performance":
        t = table[f"t_{name}"] = ratio(means[name].to_numpy(), errors[name].to_numpy())
        table[f"p_{name}"] = corrected(2 * stats.t.sf(np.abs(t), table["n_subjects"] - 1), "bonferroni")
    return _with_verdict(table, "t").reset_index()


def learning_curve(performance: np.ndarray, index: np.ndarray) -> dict[str, float]:
    """A line against a + b exp(-n / tau). The exponential has one parameter more, which its RMS error pays for."""
    n, steps = len(index), index - index[0]

    def fit(regressor: np.ndarray) -> tuple[float, float]:
        line = np.polyfit(regressor, performance, 1)
        return float(np.square(performance - np.polyval(line, regressor)).sum()), float(line[0])

    error, slope = fit(steps)
    curve = {"slope": slope, "line_error": np.sqrt(error / (n - 2)) if n > 2 else np.nan}
    if n >= MIN_UNITS:
        error, tau = min((fit(np.exp(-steps / tau))[0], tau) for tau in np.geomspace(0.2, 10 * n, 200))
        curve |= {"tau": tau, "exponential_error": np.sqrt(error / (n - 3))}
    return curve


def _partial_r(values: np.ndarray, series: np.ndarray, nuisance: np.ndarray) -> np.ndarray:
    """Each column's correlation with `series` once `nuisance` is regressed out; 0 if nothing is left."""
    both = np.c_[series, values].astype(float)
    rest = both - nuisance @ np.linalg.lstsq(nuisance, both, rcond=None)[0]
    sizes = np.linalg.norm(rest, axis=0)
    rest = ratio(rest, np.where(sizes > 1e-10 * np.linalg.norm(both, axis=0), sizes, 0))
    if len(values) - np.linalg.matrix_rank(nuisance) < 2:  # a single free value always gives 1 or -1
        return np.full(values.shape[1], np.nan)
    return np.clip(rest[:, 0] @ rest[:, 1:], -1, 1)


def _with_verdict(table: pd.DataFrame, statistic: str) -> pd.DataFrame:
    agree = table[f"{statistic}_practice"] * table[f"{statistic}_performance"] > 0
    return table.assign(is_marker=agree & (table["p_practice"] < ALPHA) & (table["p_performance"] < ALPHA))
