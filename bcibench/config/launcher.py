"""Calling a function once for each job, through the launcher that the jobs' config names."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, open_dict

from bcibench.config.compose import Composer, Job
from bcibench.config.config_files import register_with_hydra
from bcibench.config.hydra_internals import Callbacks
from bcibench.core.errors import BcibenchError, cause_of


@dataclass(frozen=True)
class _TaskFunction:
    function: Callable[[int], Any]
    import_path: list[str]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arriving on a node, ahead of the launcher's own composing there."""
        vars(self).update(state)
        sys.path += [place for place in self.import_path if place not in sys.path]
        register_with_hydra()

    def __call__(self, config: DictConfig) -> Any:
        return self.function(config.job_number)


def launch(composer: Composer, jobs: Sequence[Job], function: Callable[[int], Any], logs: Path) -> list[Any]:
    """What `function` returns for each job's position, or the error that took its place."""
    # Each node composes again, and would write Hydra's own files to ./multirun.
    folder = f"hydra.sweep.dir={QuotedString(str(logs), Quote.single).with_quotes()}"
    overrides = [[*job.composed_from, folder, f"+job_number={number}"] for number, job in enumerate(jobs)]
    try:
        config = composer.loader.load_configuration(composer.config_name, overrides[0][:-1], RunMode.MULTIRUN)
        with open_dict(config):
            config.hydra.job.name = "bcibench"
            config.hydra.mode = RunMode.MULTIRUN
        context = HydraContext(composer.loader, Callbacks(config))
        launcher = Plugins.instance().instantiate_launcher(context, _TaskFunction(function, sys.path), config)
        returns = launcher.launch(overrides, 0)
    except (RuntimeError, OSError, ValueError) as error:
        return [BcibenchError(f"The launcher stopped ({cause_of(error)}). See {logs}.")] * len(jobs)
    values = []
    for returned in returns:
        try:
            values.append(returned.return_value)
        except Exception as error:
            values.append(error)
    return values
