"""Serve the MLflow UI on this computer only, for the runs in output_dir."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.text import printable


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
    from bcibench.tracking import mlflow_store, server, sync, table_view

    output_dir = Path(settings["output_dir"])
    uri, is_own_store = mlflow_store.tracking_uri(output_dir), "MLFLOW_TRACKING_URI" not in os.environ
    if mlflow_store.is_server(uri):
        print(
            f"MLFLOW_TRACKING_URI names a server, which has its own UI: {mlflow_store.without_password(uri)}"
        )
        return 0
    if is_own_store and not any((output_dir / name).exists() for name in ("mlflow.db", "runs", "analyses")):
        raise BcibenchError(
            f"'{output_dir}' holds no MLflow store and no runs. Run an experiment first, or set output_dir=."
        )
    port = server.check_port(settings["port"])
    print(printable(f"Starting MLflow. Its log goes to {output_dir / server.LOG_FILE}."), file=sys.stderr)
    page = ""
    try:
        sync.sync(output_dir)
        page = table_view.runs_page(mlflow_store.open_client(output_dir))
    except BcibenchError as error:
        warn(str(error))
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server ends with this command
    with suppress(KeyboardInterrupt), server.serving(output_dir, port) as process:
        print(f"Open http://{server.HOST}:{port}/{page}\nCtrl-C stops it.", flush=True)
        if process.wait() > 0:
            raise BcibenchError(f"MLflow's server stopped. Its log is in {output_dir / server.LOG_FILE}.")
    return 0
