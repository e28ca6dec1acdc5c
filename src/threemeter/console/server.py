"""Serving the console on this PC alone, and leaving the bench safe when that ends."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from threemeter.console.app import make_app
from threemeter.console.options import Options
from threemeter.console.runner import JobRunner
from threemeter.errors import InputError

_HOST = "127.0.0.1"


@contextmanager
def serving(options: Options, port: int) -> Iterator[str]:
    """Gives the page's address. The calling thread stays free, to take Ctrl-C."""
    runner = JobRunner(options)
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            make_app(runner, port),
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        try:
            if runner.chamber_file():
                runner.check(move=False)
            thread.start()
            yield f"http://{_HOST}:{port}/"
        finally:
            _close(runner)
            server.should_exit = True
            if thread.is_alive():
                thread.join(5)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be opened: {error.strerror}.",
            "Use the console that is open already, or give another --port.",
        ) from error


def _close(runner: JobRunner) -> None:
    """A second Ctrl-C must not end the process before the motors have been stopped."""
    while True:
        with suppress(KeyboardInterrupt):
            return runner.close()
