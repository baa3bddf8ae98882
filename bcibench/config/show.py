"""Hydra's --cfg and --info."""

from hydra.types import RunMode
from omegaconf import OmegaConf

from bcibench.config.build import fill_mode_defaults
from bcibench.config.compose import Composer, Job
from bcibench.config.hydra_internals import Hydra
from bcibench.core.errors import BcibenchError, check_choice


def config_text(composer: Composer, job: Job, part: str, package: str | None) -> str:
    """YAML of the job's config ("job"), of Hydra's own ("hydra"), or of both ("all")."""
    fill_mode_defaults(job.config)
    shown = {} if part == "hydra" else job.config
    if part != "job":
        composed = composer.loader.load_configuration(
            composer.config_name, list(job.composed_from), RunMode.RUN
        )
        shown = {"hydra": OmegaConf.to_container(composed.hydra), **shown}
    node = OmegaConf.select(OmegaConf.create(shown), package or "")
    if node is None:
        raise BcibenchError(f"The config has no part '{package}'.")
    return OmegaConf.to_yaml(node) if OmegaConf.is_config(node) else f"{node}\n"


def print_hydra_info(composer: Composer, job: Job, topic: str) -> None:
    check_choice("--info", topic, ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"))
    Hydra("bcibench", composer.loader).show_info(topic, composer.config_name, list(job.composed_from))
