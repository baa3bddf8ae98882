"""Where configs come from: the package, and users' folders of YAML as their editors saved it."""

import re
import sys
from pathlib import Path

import yaml
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bcibench.config.hydra_internals import ConfigLoaderImpl, FileConfigSource, create_config_search_path
from bcibench.config.yaml_text import as_spelt, read_yaml_text
from bcibench.core.errors import BcibenchError

PACKAGED = "pkg://bcibench.conf"
# Not the file's own name, which could hide the packaged choice that it extends.
OWN_CHOICE = "own"


def _package(text: str) -> str | None:
    """What `# @package` names above the first key. Hydra would miss it below a comment or YAML's `---`."""
    for line in map(str.strip, text.splitlines()):
        if named := re.match(r"#\s*@package\s+(\S+)", line):
            return named[1]
        if line and not line.startswith(("#", "---")):
            break
    return None


class UserConfigSource(FileConfigSource):
    """Hydra's file source, but lenient about encodings and suffixes, and with errors that name the line."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def _file(self, config_path: str) -> Path:
        names = config_path, f"{config_path}.yaml", f"{config_path.removesuffix('.yaml')}.yml"
        files = [Path(self.path) / name for name in names if name.endswith((".yaml", ".yml"))]
        return next((file for file in files if file.is_file()), files[0])

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path).is_file()

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._file(config_path)
        text = read_yaml_text(path)
        try:
            config = OmegaConf.create(as_spelt(text, path))
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
            mark = getattr(error, "problem_mark", None)
            problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
            raise BcibenchError(
                f"{path} is not valid YAML{f' at line {mark.line + 1}' if mark else ''}: {problem}. "
                "Indent with spaces, and quote values that start with { or *."
            ) from error
        if not isinstance(config, DictConfig):
            raise BcibenchError(f"{path} must hold lines of `key: value`, not a list.")
        if (path.parent / "summary.json").exists() or (path.parent / "audit.json").exists():
            _follow_move(config, path.parents[2])
        return ConfigResult(self.provider, self.full_path(), config, {"package": _package(text)})


class SingleChoiceSource(UserConfigSource):
    """One file from anywhere, as a choice of one group. Its path is `GROUP:FILE`."""

    @staticmethod
    def scheme() -> str:
        return "choice"

    def available(self) -> bool:
        return True

    def _file(self, config_path: str) -> Path:
        group, _, file = self.path.partition(":")
        return Path(file if config_path.removesuffix(".yaml") == f"{group}/{OWN_CHOICE}" else "")

    def is_group(self, config_path: str) -> bool:
        return False


def _follow_move(saved: DictConfig, output_dir: Path) -> None:
    """A saved config names the folder that it was written to, which may have been moved since."""
    if OmegaConf.select(saved, "cache.dir") == f"{saved.get('output_dir')}/cache":
        saved.cache.dir = "${output_dir}/cache"
    if not Path(str(saved.get("output_dir"))).expanduser().exists():
        saved.output_dir = str(output_dir)


def _model_mode(_root_: DictConfig) -> str:
    return "sound" if OmegaConf.select(_root_, "feature.mode", default="sound") == "sound" else "published"


def register_with_hydra() -> None:
    setup_globals()
    OmegaConf.register_new_resolver("model_mode", _model_mode, replace=True)
    for source in UserConfigSource, SingleChoiceSource:
        Plugins.instance().register(source)


def config_loader(
    first: Path | None = None, last: Path | None = None, choice: tuple[str, Path] | None = None
) -> ConfigLoaderImpl:
    """A loader that looks in `first`, then in the packaged configs, then in `last`.

    Args:
        choice: A group, and a file that is one more of its choices.
    """
    register_with_hydra()
    search_path = create_config_search_path(PACKAGED)
    for folder, add in (first, search_path.prepend), (last, search_path.append):
        if folder is None:
            continue
        if not folder.is_dir():
            raise BcibenchError(f"The config folder '{folder}' does not exist.")
        add("command-line", f"user://{folder.resolve()}", SearchPathQuery(provider="main"))
        # Lets a `_target_` name a module that lies beside the user's configs, or in the working folder.
        sys.path += [str(place) for place in (folder.resolve(), Path.cwd()) if str(place) not in sys.path]
    if choice:
        search_path.prepend("command-line", f"choice://{choice[0]}:{choice[1].resolve()}")
    return ConfigLoaderImpl(search_path)
