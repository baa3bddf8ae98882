"""Show the choices of one config group, or of all. `bcibench list runs` shows the finished runs."""

from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import check_choice
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("list", __doc__, "[GROUP | runs] [output_dir=FOLDER]")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="such as dataset or model")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="also list your own configs")
    options = parser.parse_intermixed_args(arguments)
    from bcibench.config.catalogue import GROUPS, describe_choices

    groups, settings = split_settings(options.groups)
    for group in groups:
        check_choice("The group", group, (*GROUPS, "runs"))
    for group in groups or GROUPS:
        if group == "runs":
            from bcibench.results.printing import print_runs

            print_runs(Path(settings["output_dir"]))
            continue
        print(group)
        for name, description in describe_choices(group, options.config_dir).items():
            print(printable(f"  {name:<22} {description}").rstrip())
    return 0
