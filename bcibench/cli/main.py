"""The `bcibench` command. Imports nothing heavy until a command is chosen."""

import atexit
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bcibench
from bcibench.core.errors import BcibenchError, BcibenchWarning, did_you_mean
from bcibench.core.shell import without_single_quotes
from bcibench.core.text import printable

# Name to module, arguments and purpose.
COMMANDS = {
    "run": ("run", "[-m] OVERRIDES", "Run one experiment, or with -m a sweep"),
    "list": ("list_choices", "[GROUP | runs]", "Show the choices of each config group, or the finished runs"),
    "show": ("show", "RUN", "Print a finished run's scores and verdict again"),
    "inspect": ("inspect", "PATH", "Say what study a folder holds, and the command that runs it"),
    "audit": ("audit", "OVERRIDES", "Run the controls that say whether a score can be trusted"),
    "compare": ("compare", "[RUN...]", "Rank runs, test their differences and write an HTML report"),
    "analyze": ("analyze", "analysis=NAME OVERRIDES", "Run an analysis that is not a classification score"),
    "ui": ("ui", "", "Browse the runs in MLflow"),
    "train": ("train", "OVERRIDES", "Fit on all the data and save a decoder to decoder_path"),
    "predict": ("predict", "DECODER FILE...", "Apply a saved decoder to cued trials"),
    "replay": ("replay", "DECODER FILE", "Feed it a recording chunk by chunk, as if live"),
    "play": ("play", "FILE name=NAME", "Publish a recording as an LSL stream, in place of an amplifier"),
    "record": ("record", "FILE stream=NAME", "Save an LSL stream with its markers, or with cues of its own"),
    "live": ("live", "DECODER stream=NAME", "Decode an LSL stream online, in real time"),
    "sync": ("sync", "", "Log to MLflow the runs on disk that it lacks"),
    "completion": ("completion", "SHELL", "Print the script that lets bash, zsh or fish complete commands"),
}
_EXAMPLES = """
Examples:
  bcibench run dataset=hyper model=hypercsp_svm
  bcibench run -m dataset=motor model=csp_lda,csp_svm evaluation=within_subject,cross_subject

Every command takes output_dir=FOLDER (default: outputs) and --help."""


def usage() -> str:
    lines = [f"  {f'{name} {arguments}':<32}{purpose}" for name, (_, arguments, purpose) in COMMANDS.items()]
    return "\n".join([f"usage: bcibench COMMAND ...\n\n{bcibench.__doc__}\n", *lines, _EXAMPLES])


def main(arguments: Sequence[str] | None = None) -> int:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in ("-h", "--help", "help", "--version"):
        print(f"bcibench {bcibench.__version__}" if name == "--version" else usage())
        return 0
    # Work is parallel by process. Set before NumPy loads, this also spares it starting its threads.
    for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names may lie outside the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make millions of objects that all stay alive; by default the collector keeps rescanning them.
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)
    os.environ.setdefault("MPLBACKEND", "agg")
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    try:
        if name not in COMMANDS:
            hint = " Did you mean `bcibench run ...`?" if "=" in name else did_you_mean(name, COMMANDS)
            raise BcibenchError(f"There is no command '{name}'.{hint} Commands: {', '.join(COMMANDS)}.")
        with _plain_warnings():
            return importlib.import_module(f"bcibench.cli.{COMMANDS[name][0]}").main(
                without_single_quotes(rest)
            )
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (BcibenchError, OSError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"error: {printable(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. The same command again reuses what was finished.", file=sys.stderr)
        return 130


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Each distinct warning once, on one line of standard error, which on a terminal it clears of any bar."""
    seen = set()

    def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        is_ours = issubclass(category, BcibenchWarning)
        text = f"note: {message}" if is_ours else f"warning: {str(message).strip().partition(chr(10))[0]}"
        if text not in seen:
            seen.add(text)
            print(printable(text), end="\x1b[K\n" if sys.stderr.isatty() else "\n", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", BcibenchWarning)
        warnings.showwarning = show
        yield
