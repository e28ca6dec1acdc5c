"""The routes. They are the page's own, and no interface for other programs."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, ValidationError, validate_call
from pydantic_core import to_jsonable_python
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from threemeter.console.actions import ACTIONS
from threemeter.console.failures import Busy, described
from threemeter.console.guard import UPLOAD, Guard
from threemeter.console.runner import JobRunner
from threemeter.errors import ThreemeterError

_STATIC = Path(__file__).parent / "static"
#: Named here, since Windows' registry may call a script plain text, which no browser would run.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_TYPES |= {".svg": "image/svg+xml"}


def make_app(runner: JobRunner, port: int) -> ASGIApp:
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    checked = validate_call(config=ConfigDict(arbitrary_types_allowed=True))
    actions = {action.__name__: checked(action) for action in ACTIONS}

    def outcome(work: Callable[[], object]) -> Response:
        try:
            value = work()
            if isinstance(value, bytes):
                return Response(value, media_type="application/octet-stream")
            return _json(value)
        except Exception as error:
            if isinstance(error, ValidationError) and error.title in actions:
                return _not_ours()
            known = isinstance(error, ThreemeterError)
            status = 409 if isinstance(error, Busy) else 422 if known else 500
            return _json(described(error), status)

    def file(request: Request) -> Response:
        path = files.get(request.path_params.get("name", "index.html"))
        if path is None:
            return PlainTextResponse("Not found.", 404)
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    def state(request: Request) -> Response:
        """A page that says what it has `seen` gets nothing until there is news."""
        if request.query_params.get("seen") == runner.version():
            return Response(status_code=204)
        return outcome(runner.view)

    async def stop(_: Request) -> Response:
        """Done at once: it never waits for a free thread, as other actions may."""
        runner.stop()
        return _json(None)

    async def act(request: Request) -> Response:
        action = actions.get(request.path_params["action"])
        try:
            arguments = await request.json()
            json.dumps(arguments, ensure_ascii=False).encode("utf-8")  # no half characters
        except (ValueError, RecursionError):
            return _not_ours()
        if action is None or not isinstance(arguments, dict):
            return _not_ours()
        return await run_in_threadpool(outcome, lambda: action(runner, **arguments))

    async def upload(request: Request) -> Response:
        arguments: dict[str, Any] = {**request.query_params, "data": await request.body()}
        return await run_in_threadpool(outcome, lambda: actions["upload"](runner, **arguments))

    routes = [
        Route("/", file),
        Route("/static/{name}", file),
        Route("/page/state", state),
        Route("/page/stop", stop, methods=["POST"]),
        Route(UPLOAD, upload, methods=["POST"]),
        Route("/page/{action}", act, methods=["POST"]),
    ]
    return Guard(Starlette(routes=routes), port)


def _json(value: object, status: int = 200) -> Response:
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=to_jsonable_python)
    return Response(text, status, media_type="application/json")


def _not_ours() -> Response:
    return PlainTextResponse("The console does not know that request. Reload the page.", 400)
