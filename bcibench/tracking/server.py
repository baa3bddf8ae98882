"""MLflow's server, as a child process that answers on this computer only."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from bcibench.core.errors import BcibenchError
from bcibench.tracking import mlflow_store

HOST = "127.0.0.1"
LOG_FILE = "mlflow-ui.log"
_START_SECONDS = 180


def check_port(port: str) -> int:
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise BcibenchError(f"port is '{port}', but must be a number from 1 to 65535.")
    try:
        socket.create_server((HOST, int(port))).close()
    except OSError as error:
        raise BcibenchError(
            f"Port {port} is not free. Choose another, as in port={int(port) + 1}."
        ) from error
    return int(port)


@contextmanager
def serving(output_dir: Path, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Gives the server's process once it answers, and stops it afterwards."""
    mlflow_store.set_mlflow_defaults()
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    command += ["--backend-store-uri", mlflow_store.tracking_uri(output_dir)]
    command += ["--artifacts-destination", mlflow_store.artifact_root(output_dir)]
    environment = {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        **os.environ,
    }  # spares a dozen idle processes
    log_file = output_dir / LOG_FILE
    with log_file.open("wb") as log:
        server = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise BcibenchError(f"MLflow's server did not start. Its log is in {log_file}.")
            time.sleep(0.2)
        yield server
    finally:
        _stop(server)


def _answers(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


def _stop(server: subprocess.Popen[bytes]) -> None:
    """MLflow hands this signal on to the process that does the serving."""
    server.send_signal(signal.SIGTERM)
    try:
        server.wait(10)
    except subprocess.TimeoutExpired:
        server.kill()
