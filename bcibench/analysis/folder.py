"""Writing what an analysis found to OUTPUT_DIR/analyses."""

from pathlib import Path
from typing import Any

from bcibench.analysis.base import Findings
from bcibench.analysis.figures import draw_panels
from bcibench.core.files import write_json
from bcibench.core.text import slug
from bcibench.results import folder as folders
from bcibench.results.figures import caveats


def write_analysis(
    findings: Findings, summary: dict[str, Any], config: dict[str, Any], output_dir: Path
) -> folders.Result:
    with folders.staging_folder(output_dir) as folder:
        folders.write_config(folder, config)
        for name, table in findings.tables.items():
            folders.write_table(folder / f"{slug(name)}.csv", table)
        for name, panels in findings.figures.items():
            if panels:
                draw_panels(folder / f"{slug(name)}.png", summary["name"] + caveats(summary), panels)
        write_json(folder / folders.SUMMARY, summary)
        name = slug(f"{summary['analysis']}-{summary['dataset']}")
        return folders.Result.open(folders.publish(folder, output_dir / folders.ANALYSES, name))
