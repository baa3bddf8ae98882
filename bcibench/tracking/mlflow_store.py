"""Finding, creating and opening the MLflow store."""

import logging
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from filelock import FileLock
from platformdirs import user_cache_path

from bcibench.core.errors import BcibenchError
from bcibench.core.files import replacing

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # MLflow's own defaults retry a dead server for minutes; `bcibench sync` can catch up instead.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_LOCK_SECONDS = 10
_PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
)


def set_mlflow_defaults() -> None:
    """Call before importing MLflow. What the user has set stays."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def own_store(output_dir: Path) -> Path:
    return output_dir.resolve() / "mlflow.db"


def kept_empty_store() -> Path:
    """MLflow takes a second to migrate a new store, so the user's cache keeps an empty one for each version."""
    return user_cache_path("bcibench") / f"empty-mlflow-{metadata.version('mlflow')}.db"


def tracking_uri(output_dir: Path) -> str:
    uri = os.environ.get("MLFLOW_TRACKING_URI")
    if not uri:
        return _sqlite_uri(own_store(output_dir))
    if len(urlparse(uri).scheme) < 2 and not uri.startswith("databricks") or uri.startswith("file:"):  # noqa: RUF021
        raise BcibenchError(
            f"MLFLOW_TRACKING_URI is '{uri}', a folder, which MLflow no longer takes. Unset it, "
            "or name a server (http://...) or a database (sqlite:///...)."
        )
    return uri


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://", "databricks"))


def _sqlite_uri(path: Path) -> str:
    if not re.search("[%?#]", str(path)):
        return f"sqlite:///{path.as_posix()}"
    from sqlalchemy import URL  # whether these are escaped depends on its version

    return URL.create("sqlite", database=path.as_posix()).render_as_string()


def open_client(output_dir: Path) -> Any:
    """An MlflowClient."""
    set_mlflow_defaults()
    from mlflow import MlflowClient
    from sqlalchemy import make_url

    _quieten()
    uri = tracking_uri(output_dir)
    if uri.startswith("sqlite:"):
        prepare_sqlite(Path(make_url(uri).database or "").resolve(), output_dir)
    return MlflowClient(uri)


def _quieten() -> None:
    for name in "mlflow", "alembic", "urllib3":
        logging.getLogger(name).setLevel(logging.ERROR)


def prepare_sqlite(path: Path, output_dir: Path) -> None:
    """A new store is created whole or not at all."""
    with store_lock(path.parent):
        if not path.exists() or not path.stat().st_size:
            _create_sqlite(path, output_dir)
        with closing(connect(path)) as connection:
            connection.execute("BEGIN IMMEDIATE")  # MLflow would retry a locked store for minutes
            if path.parent == output_dir.resolve():
                _follow_move(connection, output_dir)


def connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=_LOCK_SECONDS)


def peek(path: Path, query: str, arguments: Sequence[str] = ()) -> list[Any]:
    """The rows of a query, without waiting or writing. None come from a store that is absent, busy or damaged."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", timeout=0, uri=True)) as store:
            return store.execute(query, arguments).fetchall()
    except sqlite3.Error:
        return []


def store_lock(folder: Path) -> FileLock:
    """Held while looking something up and creating it, so that commands started together create it once."""
    folder.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.resolve() / ".mlflow.lock", is_singleton=True)  # its holder may take it again


def _create_sqlite(path: Path, output_dir: Path) -> None:
    kept = kept_empty_store()
    try:
        _copy_store(kept, path, output_dir)
    except (OSError, sqlite3.Error):
        with _empty_store() as empty:
            _copy_store(empty, path, output_dir)
            with suppress(OSError), replacing(kept) as partial:
                shutil.copyfile(empty, partial)


@contextmanager
def _empty_store() -> Iterator[Path]:
    set_mlflow_defaults()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    _quieten()
    # The migrations sync to disk hundreds of times, which costs nothing in memory.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        path = Path(folder) / "mlflow.db"
        SqlAlchemyStore(_sqlite_uri(path), artifact_root(Path(folder))).engine.dispose()
        yield path


def _copy_store(source: Path, path: Path, output_dir: Path) -> None:
    with replacing(path) as partial:
        shutil.copyfile(source, partial)
        with closing(sqlite3.connect(partial)) as connection:
            _follow_move(connection, output_dir)


def _follow_move(connection: sqlite3.Connection, output_dir: Path) -> None:
    """MLflow keeps absolute paths. In a folder that was moved or copied, point them at where it is now."""
    root = artifact_root(output_dir)
    for (location,) in connection.execute("SELECT artifact_location FROM experiments").fetchall():
        found = re.fullmatch(r"((?:file:)?/.*/mlartifacts)(/\d+)?", location or "")
        for table, column in _PATH_COLUMNS if found and found[1] not in (root, unquote(root[7:])) else ():
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": found and found[1], "new": root},
            )
    connection.commit()


def artifact_root(output_dir: Path) -> str:
    return (output_dir.resolve() / "mlartifacts").as_uri()
