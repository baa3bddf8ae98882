"""Print the script that makes the Tab key complete commands, groups, choices and runs.

eval "$(bcibench completion bash)"      in ~/.bashrc
eval "$(bcibench completion zsh)"       in ~/.zshrc
bcibench completion fish | source       in ~/.config/fish/config.fish
"""

import argparse
import re
from pathlib import Path

from bcibench.cli.arguments import Parser
from bcibench.cli.main import COMMANDS
from bcibench.config.catalogue import GROUPS, describe_choices, packaged_configs
from bcibench.core.errors import BcibenchError, check_choice

# bash splits words at =, so it wants only what follows the last one.
_BASH = """\
_bcibench() {
    local line="${COMP_LINE:0:COMP_POINT}" word
    COMPREPLY=()
    while IFS= read -r word; do
        [[ $COMP_WORDBREAKS == *=* && $word == *=?* ]] && word="${word#*=}"
        [[ $word == *[=.] ]] || word+=" "
        COMPREPLY+=("$word")
    done < <(bcibench completion --line="$line")
}
complete -o nospace -o default -F _bcibench bcibench"""
_ZSH = """\
_bcibench() {
    local -a found=(${(f)"$(bcibench completion --line="${(j: :)words[1,CURRENT]}")"})
    compadd -S '' -- ${(M)found:#*=}
    compadd -- ${found:#*=}
    (( $#found )) || { compset -P '*='; _files }
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
compdef _bcibench bcibench"""
_FISH = """complete -c bcibench -a '(bcibench completion --line=(commandline -cp))'"""
_SCRIPTS = {"bash": _BASH, "zsh": _ZSH, "fish": _FISH}
_PLAIN_WORD = re.compile(r"[\w.,=+-]+")  # a shell would act on other characters in the names of users' files


def main(arguments: list[str]) -> int:
    parser = Parser("completion", __doc__, "SHELL")
    parser.add_argument("shell", nargs="?", default="bash", help="bash, zsh or fish")
    parser.add_argument("--line", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.line is None:
        check_choice("The shell", options.shell, _SCRIPTS)
        print(_SCRIPTS[options.shell])
    else:
        for word in completions(options.line):
            print(word)
    return 0


def completions(line: str) -> list[str]:
    """The whole words that the last word of a command line may become."""
    *before, last = re.split(r"\s+", line.lstrip())
    try:
        words = _candidates(before[1:], last)
    except (BcibenchError, OSError):
        return []
    return sorted({word for word in words if word.startswith(last) and _PLAIN_WORD.fullmatch(word)})


def _candidates(before: list[str], last: str) -> list[str]:
    if not before:
        return list(COMMANDS)
    line = " ".join(before)
    if before[0] in ("list", "completion"):
        return [*GROUPS, "runs"] if before[0] == "list" else list(_SCRIPTS)
    if before[0] in ("show", "compare"):
        output_dir = re.search(r"output_dir=(\S+)", line)
        return [run.name for run in Path(output_dir[1] if output_dir else "outputs").glob("runs/*")]
    if before[0] not in ("run", "audit", "analyze", "train"):
        return []
    group, equals, typed = last.partition("=")
    if equals:
        own = re.search(r"(?:--config-dir|-cd)[ =](\S+)", line)
        earlier = typed[: typed.rfind(",") + 1]
        choices = describe_choices(group, Path(own[1]) if own else None) if group in GROUPS else {}
        return [f"{group}={earlier}{choice}" for choice in choices]
    plain_keys = re.findall(
        r"^(\w+): ", (packaged_configs() / "config.yaml").read_text("utf-8"), re.MULTILINE
    )
    return [f"{key}=" for key in (*GROUPS, *plain_keys)]
