"""Print a finished run's scores, verdict and command again.

RUN is a folder, its name in `bcibench list runs`, the code at the end of that name, or the run's own name=.
"""

from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.shell import shell_command
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("show", __doc__, "RUN [output_dir=FOLDER]")
    parser.add_argument("words", nargs="*", metavar="RUN", help="see above")
    names, settings = split_settings(parser.parse_args(arguments).words)
    if len(names) != 1:
        parser.error("name one run; `bcibench list runs` shows them")
    from bcibench.results.folder import named_run
    from bcibench.results.printing import print_run

    result = named_run(Path(settings["output_dir"]), names[0])
    if "analysis" in result.summary:
        from bcibench.analysis.printing import print_analysis

        print_analysis(result)
        return 0
    print_run(result)
    if not result.summary.get("not_in_config"):
        words = result.summary.get("command") or [str(result.folder / "config.yaml")]
        print(printable(f"Command: bcibench run {shell_command(words)}"))
    return 0
