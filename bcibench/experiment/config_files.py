"""Where configs come from: the package, and users' folders of YAML as their editors saved it."""

import codecs
import re
import sys
from pathlib import Path

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bcibench.core.errors import BcibenchError

PACKAGED = "pkg://bcibench.conf"


def read_yaml_text(path: Path) -> str:
    """The text of a config file, whatever its byte-order mark and line ends."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    else:
        encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise BcibenchError(f"Line {line} of {path} is not UTF-8. Save the file as UTF-8.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)


class UserConfigSource(FileConfigSource):
    """Hydra's file source, with the reading above and errors that name the line."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path) / self._normalize_file_name(config_path)
        text = read_yaml_text(path)
        try:
            config = OmegaConf.create(text)
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
            mark = getattr(error, "problem_mark", None)
            problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
            raise BcibenchError(
                f"{path} is not valid YAML{f' at line {mark.line + 1}' if mark else ''}: {problem}. "
                "Indent with spaces, and quote values that start with { or *."
            ) from error
        if not isinstance(config, DictConfig):
            raise BcibenchError(f"{path} must hold lines of `key: value`, not a list.")
        return ConfigResult(self.provider, f"user://{self.path}", config, self._get_header_dict(text))


def _model_mode(_root_: DictConfig) -> str:
    return "sound" if OmegaConf.select(_root_, "feature.mode", default="sound") == "sound" else "published"


def register_with_hydra() -> None:
    setup_globals()
    OmegaConf.register_new_resolver("model_mode", _model_mode, replace=True)
    Plugins.instance().register(UserConfigSource)


def config_loader(first: Path | None = None, last: Path | None = None) -> ConfigLoaderImpl:
    """A loader that looks in `first`, then in the packaged configs, then in `last`."""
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
    return ConfigLoaderImpl(search_path)
