"""Writing the report, and its tables and figures as files."""

import base64
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

import bcibench
from bcibench.comparison import (
    citations,
    findings,
    formats,
    methods,
    model_figures,
    score_figures,
    tables,
    wording,
)
from bcibench.comparison.audits import Audits, overall
from bcibench.comparison.curves import Curves, find_curves
from bcibench.comparison.formats import Table
from bcibench.comparison.pairs import Comparison
from bcibench.comparison.rankings import score
from bcibench.core.errors import warn
from bcibench.core.files import replacing
from bcibench.core.progress import Progress, no_progress
from bcibench.core.text import printable, slug
from bcibench.results import figures as run_figures
from bcibench.results import pattern_figure
from bcibench.results.folder import Result, staging_folder
from bcibench.results.terminal import number
from bcibench.results.verdict import shared_metric

PAGE, FILES = "report.html", "report_files"
_CONTENTS = ".contents"
# These keep a report of many runs short and quick.
_MAX_SETS_DRAWN, _MAX_CURVES, _MAX_PAIRS_DRAWN, _MAX_RUNS_DRAWN, _MAX_PATTERNS_DRAWN = 6, 6, 3, 2, 4
_MEDIA = {"svg": "image/svg+xml", "pdf": "application/pdf", "md": "text/markdown", "csv": "text/csv"}
_PIXELS_PER_POINT = 1.6


@dataclass(frozen=True)
class _Figure:
    name: str
    caption: str
    draw: Callable[[Path], None]


@dataclass
class _Files:
    """Writes tables and figures to a folder, and gives the template what it needs to embed them."""

    folder: Path

    def table(self, prefix: str, table: Table) -> dict[str, Any]:
        stem = f"{prefix}-{table.name}"
        (self.folder / f"{stem}.md").write_text(formats.markdown(table), encoding="utf-8")
        (self.folder / f"{stem}.tex").write_text(formats.latex(table), encoding="utf-8")
        formats.write_csv(self.folder / f"{stem}.csv", table)
        return {"table": table, "stem": stem, "files": self._embedded(stem, "md", "tex", "csv")}

    def figure(self, prefix: str, figure: _Figure) -> dict[str, Any]:
        stem = f"{prefix}-{figure.name}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.draw(path := self.folder / f"{stem}.svg")
        if any("missing from" in str(warning.message) for warning in caught):
            warn("The PDF figures lack a font for some characters of your names. The SVG figures show them.")
        points = float(re.findall(r'<svg [^>]*?width="([\d.]+)pt"', path.read_text(encoding="utf-8"))[0])
        shown = {"caption": printable(figure.caption), "width": round(points * _PIXELS_PER_POINT)}
        return shown | {"stem": stem, "files": self._embedded(stem, "svg", "pdf")}

    def _embedded(self, stem: str, *suffixes: str) -> dict[str, str]:
        contents = {suffix: (self.folder / f"{stem}.{suffix}").read_bytes() for suffix in suffixes}
        return {
            suffix: f"data:{_MEDIA.get(suffix, 'text/plain')};base64,{base64.b64encode(content).decode()}"
            for suffix, content in contents.items()
        }


def write_report(
    comparisons: Sequence[Comparison], audits: Audits, output_dir: Path, progress: Progress = no_progress
) -> None:
    """Replace PAGE, and what an earlier report put in FILES."""
    runs = [run for own in comparisons for run in own.set.runs]
    metrics = {run.folder: own.plan.metric for own in comparisons for run in own.set.runs}
    largest = sorted(range(len(comparisons)), key=lambda i: -len(comparisons[i].set.runs))[:_MAX_SETS_DRAWN]
    every_curve = find_curves(runs)
    with staging_folder(output_dir) as folder:
        files, sections = _Files(folder), []
        for position, own in enumerate(comparisons):
            progress("Drawing the report", position, len(comparisons))
            sections.append(_section(position + 1, own, audits, files, position in largest))
        curves = [
            files.figure(f"sweep-{n}", _curve_figure(own, metrics))
            for n, own in enumerate(every_curve[:_MAX_CURVES], 1)
        ]
        _replace_files(folder, output_dir / FILES)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("report.html.jinja").render(
        sections=sections,
        curves=curves,
        n_curves=len(every_curve),
        runs=wording.count(len(runs), "run"),
        version=bcibench.__version__,
        date=datetime.now().strftime("%Y-%m-%d %H:%M"),
        folder=FILES,
    )
    with replacing(output_dir / PAGE) as partial_file:
        partial_file.write_text(html, encoding="utf-8")


def _replace_files(staged: Path, target: Path) -> None:
    """Files that no report wrote are left alone."""
    target.mkdir(exist_ok=True)
    contents = target / _CONTENTS
    earlier = contents.read_text(encoding="utf-8").splitlines() if contents.exists() else []
    for file in [file for file in target.iterdir() if file.name in earlier]:
        file.unlink(missing_ok=True)
    names = sorted(file.name for file in staged.iterdir())
    contents.write_text("\n".join(names), encoding="utf-8")
    for name in names:
        (staged / name).replace(target / name)


def _section(n: int, comparison: Comparison, audits: Audits, files: _Files, is_drawn: bool) -> dict[str, Any]:
    runs, first = comparison.set, comparison.set.runs[0]
    prefix = slug(f"{n}-{first.summary['dataset']}-{first.summary['evaluation']}")
    table, figure = partial(files.table, prefix), partial(files.figure, prefix)
    pairs, audit = tables.leading_pairs(comparison), tables.audit(runs, audits)
    more = {
        "Scores of each subject": tables.subjects(comparison),
        "Folders and settings": tables.origins(runs),
    }
    if comparison.ranks:
        more["Nemenyi's test of each pair"] = tables.nemenyi(comparison)
    if len(pairs) < len(comparison.pairs):
        more["Paired tests of all pairs"] = tables.pair_tests(comparison, comparison.pairs, "all_pairs")
    text = methods.paragraph(comparison)
    references = citations.references(text)
    (files.folder / f"{prefix}-methods.txt").write_text("\n\n".join([text, *references]) + "\n", "utf-8")
    return {
        "title": runs.title,
        "is_leaky": runs.is_leaky,
        "is_drawn": is_drawn,
        "n_runs": len(runs.runs),
        "n_subjects": len(comparison.scores),
        "best": runs.labels[0],
        "best_audit": overall(audits.get(first.folder, [])),
        "metric": wording.metric_title(comparison.plan.metric),
        "best_score": number(score(first, comparison.plan.metric)),
        "answer": printable(findings.answer(comparison)),
        "references": references,
        "cautions": [printable(text) for text in findings.cautions(comparison, audits)],
        "findings": list(findings.findings(comparison)),
        "ranking": table(tables.ranking(comparison, audits)),
        "ranking_figures": [figure(_ranking_figure(comparison))] if is_drawn else [],
        "pairs": table(tables.pair_tests(comparison, pairs)) if pairs else None,
        "test_figures": list(map(figure, _test_figures(comparison))) if is_drawn else [],
        "run_figures": list(map(figure, _run_figures(comparison))) if is_drawn else [],
        "audit": table(audit) if audit else None,
        "methods": text,
        "more": {title: table(own) for title, own in more.items()},
    }


def _ranking_figure(comparison: Comparison) -> _Figure:
    caption = f"{wording.metric_title(comparison.plan.metric)} of each run, with its 95% interval."
    if tables.has_bounds(comparison.set.runs, comparison.plan.metric) and len(comparison.scores) > 1:
        caption += " The chance bound is that of the mean; a single subject's is higher."
    if comparison.ranks and len(comparison.set.runs) > score_figures.MAX_IN_RANK_DIAGRAM:
        caption += (
            " Right: mean ranks with half of Nemenyi's critical difference (CD) to each side. Runs whose bars "
            "overlap cannot be told apart; the band is the bar of the best rank."
        )
    return _Figure("ranking", caption, partial(score_figures.draw_ranking, comparison=comparison))


def _test_figures(comparison: Comparison) -> Iterator[_Figure]:
    if pairs := comparison.pairs[:_MAX_PAIRS_DRAWN]:
        caption = (
            "A line per subject: blue where the run on the right is higher, orange where it is lower. Black is "
            f"the mean{', dashed its chance bound' * tables.has_bounds(comparison.set.runs, comparison.plan.metric)}."
        )
        if len(pairs) < len(comparison.pairs):
            caption += f" Shown: the first {len(pairs)} pairs of the table."
        yield _Figure(
            "paired", caption, partial(score_figures.draw_pairs, comparison=comparison, pairs=pairs)
        )
    if comparison.ranks and len(comparison.set.runs) <= score_figures.MAX_IN_RANK_DIAGRAM:
        caption = (
            f"Mean ranks over subjects; 1 is the best. A bar joins runs that the {comparison.plan.omnibus.title()} "
            "and Nemenyi tests cannot tell apart at p = 0.05. CD is the critical difference."
        )
        yield _Figure("ranks", caption, partial(score_figures.draw_rank_diagram, comparison=comparison))


def _run_figures(comparison: Comparison) -> Iterator[_Figure]:
    runs = comparison.set
    n_shown = model_figures.n_confusions(runs)
    which = f" of the first {wording.count(n_shown, 'run')}" * (n_shown < len(runs.runs))
    caption = (
        f"Confusion matrices{which}: test decisions of all subjects, and their share of each true class."
    )
    yield _Figure("confusion", caption, partial(model_figures.draw_confusions, runs=runs))
    for n, (run, label) in enumerate(zip(runs.runs[:_MAX_RUNS_DRAWN], runs.labels, strict=False), 1):
        if "source_subject" in run.predictions:
            caption = (
                f"{label}: accuracy from each source subject to each test subject. White is the chance level."
            )
            yield _Figure(f"pairwise-{n}", caption, partial(run_figures.draw_pairwise, result=run))
        if "transfer" in run.summary:
            caption = f"{label}: accuracy against the new subject's labelled trials, with 95% intervals."
            yield _Figure(f"transfer-{n}", caption, partial(run_figures.draw_transfer, summary=run.summary))
    yield from _pattern_figures(comparison)


def _pattern_figures(comparison: Comparison) -> Iterator[_Figure]:
    """Those of the first run with each feature."""
    features = set()
    for run, label in zip(comparison.set.runs, comparison.set.labels, strict=True):
        if run.summary["feature"] in features:
            continue
        features.add(run.summary["feature"])
        if len(features) <= _MAX_PATTERNS_DRAWN and (patterns := _class_patterns(run)):
            caveats = run_figures.caveats(run.summary)
            yield _Figure(
                f"class_patterns-{len(features)}",
                f"{label}: {pattern_figure.CAPTION.format(measure=patterns['measure'])}",
                partial(pattern_figure.draw_class_patterns, patterns=patterns, caveats=caveats),
            )
        try:
            diagnostics = run_figures.diagnostics_by_name(run)
        except (OSError, ValueError):
            warn(f"{run.folder / 'folds.json'} is missing or damaged, so its scalp patterns are not shown.")
            continue
        for (kind, name), found in diagnostics.items():
            if kind == "patterns" and (fits := model_figures.first_fits(found)):
                caption = (
                    f"{label}: scalp patterns ({name}) of a single fit per column, nose up. Each is scaled to its "
                    "largest weight, and its sign is arbitrary."
                )
                draw = partial(model_figures.draw_patterns, run=run, fits=fits)
                yield _Figure(slug(f"{name}-{len(features)}"), caption, draw)


def _class_patterns(run: Result) -> dict | None:
    file = run.folder / pattern_figure.PATTERNS_FILE
    try:
        return pattern_figure.read_patterns(run.folder) if file.exists() else None
    except (OSError, ValueError):
        warn(f"{file} is damaged, so its scalp patterns are not shown.")
        return None


def _curve_figure(curves: Curves, metrics: dict[Path, str]) -> _Figure:
    """`metrics` has what each run is ranked by. With metric=auto, that can differ between sets."""
    metric, *others = {metrics[run.folder] for run in curves.runs}
    if others:
        metric = shared_metric(run.summary for run in curves.runs)
    bands = " Bars are 95% intervals." * (len(curves.lines) <= score_figures.MAX_WITH_INTERVALS)
    caption = (
        f"{curves.title}. {wording.metric_title(metric)} against {curves.key}; along a line, no other setting "
        f"changes.{bands}"
    )
    return _Figure(
        slug(curves.key), caption, partial(score_figures.draw_curves, curves=curves, metric=metric)
    )
