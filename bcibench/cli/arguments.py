"""Argument parsing that the commands share."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from bcibench.core.errors import BcibenchError, did_you_mean

if TYPE_CHECKING:
    from bcibench.config.compose import Composer


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, like every other error."""

    def __init__(self, command: str, description: str | None, usage: str) -> None:
        super().__init__(
            f"bcibench {command}",
            f"%(prog)s {usage}",
            description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        flag = re.match(r"unrecognized arguments: --(\w[\w.]*)", message)
        hint = f" Settings take no dashes: write {flag[1]}=VALUE." if flag else ""
        raise BcibenchError(f"{message[0].upper()}{message[1:]}.{hint} See `{self.prog} --help`.")


def add_config_arguments(parser: Parser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="a choice of a group, or a setting")
    parser.add_argument(
        "--config-dir", "-cd", type=Path, metavar="DIR", help="a folder with configs of your own"
    )
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="the primary config to start from")
    parser.add_argument("--config-path", "-cp", type=Path, metavar="DIR", help="the folder that holds it")


def config_options(options: argparse.Namespace) -> dict[str, Any]:
    """The flags above, as arguments of the Python interface."""
    return {name: getattr(options, name) for name in ("config_dir", "config_name", "config_path")}


def composer_for(options: argparse.Namespace) -> "Composer":
    """Takes a leading YAML file out of `options.overrides`, as the primary config."""
    from bcibench.interface.request import open_composer

    composer, options.overrides = open_composer(options.overrides, **config_options(options))
    return composer


def split_settings(words: Sequence[str], **defaults: str) -> tuple[list[str], dict[str, str]]:
    """Part `key=value` words from the rest, for a command that takes only `output_dir` and `defaults`."""
    settings, rest = {"output_dir": "outputs", **defaults}, []
    for word in words:
        key, equals, value = word.partition("=")
        if equals and key in settings:
            settings[key] = value
        elif equals and key.replace(".", "").isidentifier() and not Path(word).exists():
            hint = did_you_mean(key, settings) or f" It takes: {', '.join(settings)}."
            raise BcibenchError(f"This command has no setting '{key}'.{hint}")
        else:
            rest.append(word)
    settings["output_dir"] = str(Path(settings["output_dir"]).expanduser())
    return rest, settings
