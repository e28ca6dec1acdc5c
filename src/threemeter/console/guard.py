"""The console moves motors, so only its own page may speak to it."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 1_000_000
MAX_UPLOAD_BYTES = 20_000_000
UPLOAD = "/page/upload"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope["method"], scope["path"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, method: str, path: str, headers: Headers) -> PlainTextResponse | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        reads_only = method in ("GET", "HEAD")
        if host not in self._hosts:
            return PlainTextResponse("Open the console at the address that it printed.", 403)
        if origin != f"http://{host}" and not (reads_only and origin is None):
            return PlainTextResponse("Only the console's own page may use it.", 403)
        if reads_only:
            return None
        length = headers.get("content-length", "")
        if not length.isdecimal() or "transfer-encoding" in headers:
            return PlainTextResponse("The request does not state its length.", 411)
        limit, media_type = MAX_REQUEST_BYTES, "application/json"
        if path == UPLOAD:
            limit, media_type = MAX_UPLOAD_BYTES, "application/octet-stream"
        if int(length) > limit:
            text = f"That is too large: the console takes {limit / 1e6:g} MB at most."
            return PlainTextResponse(text, 413)
        if headers.get("content-type") != media_type:
            return PlainTextResponse(f"The request is not {media_type}.", 415)
        return None
