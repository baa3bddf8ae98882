"""Writing what an analysis found to OUTPUT_DIR/analyses."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from bcibench.analysis.base import Findings
from bcibench.analysis.figures import draw_panels
from bcibench.analysis.panels import Panel
from bcibench.core.files import write_json
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.core.text import slug
from bcibench.results import folder as folders
from bcibench.results import paper_names
from bcibench.results.figures import caveats
from bcibench.results.style import dispensable, figure_suffixes
from bcibench.results.wording import capital

PAGE = "report.html"
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1080px; margin: 2rem auto; padding: 0 1rem; }
img { max-width: 100%; }
table { border-collapse: collapse; border-block: 1.5px solid; }
th, td { padding: .15rem .7rem; text-align: left; }
</style>"""


def write_analysis(
    findings: Findings,
    summary: dict[str, Any],
    config: dict[str, Any],
    output_dir: Path,
    workers: Workers | None = None,
    progress: Progress = no_progress,
) -> folders.Result:
    with folders.staging_folder(output_dir) as folder:
        folders.write_config(folder, config)
        for name, table in findings.tables.items():
            folders.write_table(folder / f"{slug(name)}.csv", table)
        write_json(folder / folders.SUMMARY, summary)
        name = slug(f"{summary['analysis']}-{summary['dataset']}")
        folder = folders.publish(folder, output_dir / folders.ANALYSES, name)
    result = folders.Result.open(folder)
    title = _title(result, findings.is_about_method)
    files = {name: folder / f"{slug(name)}.png" for name, panels in findings.figures.items() if panels}
    suffixes = figure_suffixes(config)
    tasks = [
        (file.with_suffix(suffix), title, findings.figures[name])
        for name, file in files.items()
        for suffix in suffixes
    ]
    (workers or Workers()).map(_draw, tasks, progress, "Figures")
    if findings.captions:
        drawn = {name: file for name, file in files.items() if file.exists()}
        with dispensable(folder / PAGE):
            (folder / PAGE).write_text(_page(findings, title, drawn), encoding="utf-8")
    return result


def _title(result: folders.Result, names_method: bool) -> str:
    """The user's name for the analysis, or else its subject in a paper's words."""
    summary, config = result.summary, result.config
    if summary.get("label"):
        return summary["name"] + caveats(summary)
    parts = [paper_names.dataset_name(result)]
    if names_method:
        parts.append(
            paper_names.method_title({group: config[group]["name"] for group in ("feature", "model")})
        )
    if summary["leaks"]:
        parts.append("LEAKY")
    return f"{capital(summary['analysis'].replace('_', ' '))}: {', '.join(parts)}"


def _draw(task: tuple[Path, str, Sequence[Panel]]) -> None:
    with dispensable(task[0]):
        draw_panels(*task)


def _page(findings: Findings, title: str, files: dict[str, Path]) -> str:
    parts = [_HEAD, f"<title>{escape(title)}</title>", f"<h1>{escape(title)}</h1>"]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in findings.conclusions]
    parts.append(findings.overview.to_html(index=False, border=0, float_format="{:.1f}".format))
    for name, file in files.items():
        heading, _, caption = findings.captions.get(name, name).partition("\n")
        image = base64.b64encode(file.read_bytes()).decode()
        parts.append(f"<h2>{escape(heading)}</h2><p>{escape(caption)}</p>")
        parts.append(f'<img alt="{escape(heading)}" src="data:image/png;base64,{image}">')
    return "\n".join([*parts, "</html>"])
