"""`dataset.reader`: the user's function from a path to MNE's `Raw` or `Epochs`."""

import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import mne

from bcibench.core.errors import BcibenchError, did_you_mean
from bcibench.readers.contents import FileContent
from bcibench.readers.guards import check_size
from bcibench.readers.mne_formats.python_objects import object_contents
from bcibench.readers.settings import ReadSettings, allow_working_folder


def read_with(reader: str, path: Path, settings: ReadSettings) -> list[FileContent]:
    """A content for what the function returns, or for each entry of a list of heads."""
    function = reader_function(reader)
    try:
        with mne.use_log_level("error"):
            opened = function(path)
    except Exception as error:  # the user's code may raise anything
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == frames[min(1, len(frames) - 1)].filename][-1]
        raise BcibenchError(
            f"dataset.reader={reader} failed on {path.name}, in line {own.lineno} of {Path(own.filename).name}: "
            f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        ) from error
    heads = list(opened) if isinstance(opened, list | tuple) and opened else [opened]
    contents = []
    for head in heads:
        if not isinstance(head, mne.io.BaseRaw | mne.BaseEpochs):
            raise BcibenchError(
                f"dataset.reader={reader} returned a {type(head).__name__} for {path.name}, but must return MNE's Raw "
                "or Epochs, as mne.io.RawArray(volts, mne.create_info(names, sfreq, 'eeg')) makes one."
            )
        check_size(path, len(head.ch_names) * len(head.times), settings.max_gigabytes)
        contents += object_contents(head, path.name, settings)
    return contents


def reader_function(reader: str) -> Callable[[Path], Any]:
    module_name, _, name = reader.rpartition(".")
    allow_working_folder()
    try:
        module = import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise BcibenchError(
            f"dataset.reader is '{reader}', which cannot be imported ({error}). "
            "Its module must be installed, or lie in the working folder or in --config-dir."
        ) from error
    if not callable(function := getattr(module, name, None)):
        raise BcibenchError(
            f"dataset.reader: '{module_name}' has no function '{name}'.{did_you_mean(name, dir(module))}"
        )
    return function
