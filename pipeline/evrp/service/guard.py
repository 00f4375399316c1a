"""What every call passes first: the token, the limit on bodies, and the headers that keep pages safe."""

import hmac
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_OPEN_TO_ALL = "/api/health"
_MOST_DRAINED = 64
"""A refused body is read to its end, up to this many times the limit, since many clients hear no answer before."""
_HEADERS = {"X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer", "X-Frame-Options": "DENY"}


class Guard:
    """Lets a call under `/api` in only with a token. It sets `state.worker`, which is None for the operator."""

    def __init__(self, app: ASGIApp, token: str, linked_worker: Callable[[str], str | None], most_bytes: int) -> None:
        self._app, self._token, self._linked_worker, self._most = app, token.encode(), linked_worker, most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a call, or hand it on."""
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        is_api = scope["path"].startswith("/api/")

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS | {"Cache-Control": "no-store" if is_api else "no-cache"})
            await send(message)

        if not is_api or scope["path"] == _OPEN_TO_ALL:
            return await self._app(scope, receive, answer)
        headers = Headers(scope=scope)
        is_waiting = headers.get("expect", "").lower() == "100-continue"
        if refusal := await self._identify(scope, headers.get("authorization", "")):
            if not is_waiting:
                await self._body(receive, self._most)
            return await JSONResponse({"detail": refusal}, 401, {"WWW-Authenticate": "Bearer"})(scope, receive, answer)
        length = headers.get("content-length", "")
        is_too_long = length.isdecimal() and int(length) > self._most * (1 if is_waiting else _MOST_DRAINED)
        if is_too_long or (body := await self._body(receive, self._most * _MOST_DRAINED)) is None:
            detail = f"the body is over the limit of {self._most:,} bytes (service.max_body_mb)"
            return await JSONResponse({"detail": detail}, 413, {"Connection": "close"})(scope, receive, answer)
        # Every body is JSON, whatever curl calls it.
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        waiting: list[Message] = [{"type": "http.request", "body": body}]

        async def again() -> Message:
            return waiting.pop() if waiting else await receive()

        return await self._app(scope, again, answer)

    async def _identify(self, scope: Scope, authorization: str) -> str | None:
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer" or not (token := token.strip()):
            return "the call has no token; send the header `Authorization: Bearer <token>`"
        is_operator = hmac.compare_digest(token.encode("latin-1"), self._token)
        worker = None if is_operator else await run_in_threadpool(self._linked_worker, token)
        if not is_operator and worker is None:
            return "the token is wrong, or has been revoked"
        scope.setdefault("state", {})["worker"] = worker
        return None

    async def _body(self, receive: Receive, most_read: int) -> bytes | None:
        """Read a body, or give None for one over the limit or cut short."""
        chunks, size = [], 0
        while size <= most_read and (message := await receive())["type"] == "http.request":
            size += len(chunk := message.get("body", b""))
            chunks += [chunk] * (size <= self._most)
            if not message.get("more_body"):
                return b"".join(chunks) if size <= self._most else None
        return None
