"""Serve the MLflow UI on this computer only, for the runs in output_dir."""

import os
import socket
import sys
from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError

_HOST = "127.0.0.1"


def main(arguments: list[str]) -> int:
    parser = Parser("ui", __doc__, "[output_dir=FOLDER] [port=5000]")
    parser.add_argument(
        "settings", nargs="*", metavar="KEY=VALUE", help="output_dir (default: outputs), port"
    )
    parser.add_argument("--port", default="5000", help="the same as port=")
    options = parser.parse_intermixed_args(arguments)
    rest, settings = split_settings(options.settings, port=options.port)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    from bcibench.tracking import mlflow_store

    output_dir, port = Path(settings["output_dir"]), settings["port"]
    uri = mlflow_store.tracking_uri(output_dir)
    if mlflow_store.is_server(uri):
        print(f"MLFLOW_TRACKING_URI names a server, which has its own UI: {uri}")
        return 0
    if "MLFLOW_TRACKING_URI" not in os.environ and not (output_dir / "mlflow.db").exists():
        raise BcibenchError(
            f"'{output_dir}' holds no MLflow store. Run an experiment first, set output_dir=, "
            "or rebuild the store with `bcibench sync`."
        )
    _check_port(port)
    mlflow_store.set_mlflow_defaults()
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # spares a dozen idle processes
    page = "" if "MLFLOW_TRACKING_URI" in os.environ else mlflow_store.runs_page(output_dir)
    print(f"Open http://{_HOST}:{port}/{page} in a few seconds. Ctrl-C stops it.", flush=True)
    server = ["--backend-store-uri", uri, "--host", _HOST, "--port", port, "--workers", "1"]
    server += ["--artifacts-destination", mlflow_store.artifact_root(output_dir)]
    return os.execv(sys.executable, [sys.executable, "-m", "mlflow", "server", *server])


def _check_port(port: str) -> None:
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise BcibenchError(f"port is '{port}', but must be a number from 1 to 65535.")
    try:
        socket.create_server((_HOST, int(port))).close()
    except OSError as error:
        raise BcibenchError(
            f"Port {port} is not free. Choose another, as in port={int(port) + 1}."
        ) from error
