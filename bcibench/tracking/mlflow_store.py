"""Finding, creating and opening the MLflow store."""

import logging
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from filelock import FileLock

from bcibench.core.errors import BcibenchError, cause_of, warn
from bcibench.core.files import replacing
from bcibench.core.shell import shell_command

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # A busy or dead server is tried for 14 s. MLflow's own defaults go on for minutes, but `sync` can catch up.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "4",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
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


def without_password(text: str) -> str:
    return re.sub(r"(://[^\s/:@]*):\S*@", r"\1:***@", text)


def describe_failure(error: Exception) -> str:
    return without_password(str(error) if isinstance(error, BcibenchError) else cause_of(error))


def _sqlite_uri(path: Path) -> str:
    if not re.search("[%?#]", str(path)):
        return f"sqlite:///{path.as_posix()}"
    from sqlalchemy import URL  # whether these are escaped depends on its version

    return URL.create("sqlite", database=path.as_posix()).render_as_string()


def import_mlflow() -> None:
    """With bcibench's defaults, and without its chatter."""
    set_mlflow_defaults()
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    for name in "mlflow", "alembic", "urllib3":
        logging.getLogger(name).setLevel(logging.ERROR)


def open_client(output_dir: Path) -> Any:
    """An MlflowClient. A new SQLite store is created whole or not at all."""
    import_mlflow()
    from mlflow import MlflowClient
    from sqlalchemy import make_url

    uri = tracking_uri(output_dir)
    if uri.startswith("sqlite:"):
        path = Path(make_url(uri).database or "").resolve()
        with store_lock(path.parent):
            if not path.exists() or not path.stat().st_size:
                with replacing(path) as partial:
                    _create_sqlite(partial, output_dir)
            with closing(sqlite3.connect(path, timeout=_LOCK_SECONDS)) as connection:
                connection.execute("BEGIN IMMEDIATE")  # MLflow would retry a locked store for minutes
                if path.parent == output_dir.resolve():
                    _follow_move(connection, output_dir)
    return MlflowClient(uri)


def open_or_replace(output_dir: Path) -> tuple[Any, bool]:
    """A client, and whether the folder's own store was unusable, so that an empty one took its place."""
    with store_lock(output_dir):
        try:
            return open_client(output_dir), False
        except Exception as error:
            fault = None if os.environ.get("MLFLOW_TRACKING_URI") else _lasting_fault(error, output_dir)
            if fault is None:
                raise
        store = own_store(output_dir)
        kept = store.with_name(f"mlflow-set-aside-{time.strftime('%Y%m%d-%H%M%S')}.db")
        shutil.copyfile(store, kept)
        _create_sqlite(store, output_dir)  # in place, since MLflow may still hold the file open
        warn(
            f"{store} {fault}, so it was set aside as {kept.name}, and a new one is filled from the result "
            "folders. Names and notes that you wrote in MLflow are only in the old one."
        )
        return open_client(output_dir), True


def _lasting_fault(error: Exception, output_dir: Path) -> str | None:
    """None for a failure that waiting or the user can mend, such as a lock or a full disk."""
    if getattr(error, "sqlite_errorname", None) in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
        return "is damaged"
    if "out-of-date database schema" not in str(error):
        return None
    with tempfile.TemporaryDirectory() as folder:  # MLflow says the same of older and of newer stores
        copy = shutil.copyfile(own_store(output_dir), Path(folder) / "mlflow.db")
        upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", _sqlite_uri(copy)]
        if "locate revision" in subprocess.run(upgrade, capture_output=True, text=True, check=False).stderr:
            return "is from a newer MLflow"
    command = shell_command(["mlflow", "db", "upgrade", tracking_uri(output_dir)])
    raise BcibenchError(f"{own_store(output_dir)} is from an older MLflow. Keep a copy, and run: {command}")


def store_lock(folder: Path) -> FileLock:
    """Held while looking something up and creating it, so that commands started together create it once."""
    folder.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.resolve() / ".mlflow.lock", is_singleton=True)  # its holder may take it again


def _create_sqlite(path: Path, output_dir: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    # The migrations sync to disk hundreds of times, which costs nothing in memory.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        empty = Path(folder) / "mlflow.db"
        SqlAlchemyStore(_sqlite_uri(empty), artifact_root(output_dir)).engine.dispose()
        shutil.copyfile(empty, path)


def _follow_move(connection: sqlite3.Connection, output_dir: Path) -> None:
    """MLflow keeps absolute paths. In a folder that was moved or copied, point them at where it is now."""
    root = artifact_root(output_dir)
    for (location,) in connection.execute("SELECT artifact_location FROM experiments").fetchall():
        found = re.fullmatch(r"((?:file:)?/.*/mlartifacts)(/\d+)?", location or "")
        if found is None or found[1] in (root, unquote(root[7:])):
            continue
        for table, column in _PATH_COLUMNS:
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": found[1], "new": root},
            )
    connection.commit()


def artifact_root(output_dir: Path) -> str:
    return (output_dir.resolve() / "mlartifacts").as_uri()
