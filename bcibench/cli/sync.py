"""Log to MLflow the runs on disk that it lacks. Running it twice adds nothing."""

from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError


def main(arguments: list[str]) -> int:
    parser = Parser("sync", __doc__, "[output_dir=FOLDER]")
    parser.add_argument("settings", nargs="*", metavar="output_dir=FOLDER", help="default: outputs")
    rest, settings = split_settings(parser.parse_args(arguments).settings)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    from bcibench.tracking.sync import sync

    output_dir = Path(settings["output_dir"])
    if not output_dir.is_dir():
        raise BcibenchError(f"output_dir '{output_dir}' does not exist.")
    n_logged, n_there = sync(output_dir)
    print(f"Logged {n_logged} {'run' if n_logged == 1 else 'runs'}; MLflow had {n_there} already.")
    return 0
