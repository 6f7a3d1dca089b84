"""Who may talk to the server, and how much they may send. It is settled before any route sees a request."""

from __future__ import annotations

import ipaddress
import re
import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from commonwatt.errors import InputError, format_key
from commonwatt.web.limits import MB, Limits, RefusedError
from commonwatt.web.messages import Problem, Refusal

API = "/api/v1"
_COOKIE = "commonwatt_token"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    address: str
    token: str | None = None
    names: tuple[str, ...] = ()
    """Host names, beside localhost, that lead to this server."""

    def __post_init__(self) -> None:
        if self.token is None and (self.names or not _is_loopback(self.address)):
            raise InputError(
                "other machines could reach this server, so it needs a secret. Set COMMONWATT_TOKEN, or give --token",
                key="--allow-host" if self.names else "--host",
            )
        if self.token is not None and not re.fullmatch(r"[\w.~+/=-]{16,}", self.token, re.ASCII):
            raise InputError("give 16 or more letters, digits or signs from -_.~+/=", key="--token")

    def knows(self, host: str) -> bool:
        """Any other name may be a stranger's, pointed at this address so that their page can read the answers."""
        if not (found := _HOST.fullmatch(host)):
            return False
        name = found[1] or found[2]
        is_named = name in map(str.lower, (self.address, *self.names))
        return is_named or _is_loopback(name) or (self.token is not None and _address(name) is not None)

    def admits(self, given: str | None) -> bool:
        return self.token is None or secrets.compare_digest((given or "").encode(), self.token.encode())


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" if address is None else address.is_loopback


def refusal(error: RefusedError) -> Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}}.get(error.status)
    problem = Problem(message=error.message, key=format_key(error.key))
    return JSONResponse(Refusal(errors=[problem]).model_dump(), error.status, headers)


class Guard:
    def __init__(self, app: ASGIApp, access: Access, limits: Limits) -> None:
        self._app, self._access, self._limits = app, access, limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            answer = self._answerer(Request(scope))
        except RefusedError as error:
            answer = refusal(error)
        await answer(scope, receive, send_with_headers)

    def _answerer(self, request: Request) -> ASGIApp:
        access, headers, path = self._access, request.headers, request.scope["path"]
        host = headers.get("host", "").lower()
        if not access.knows(host):
            raise RefusedError(403, "this server does not go by that host name. Start it with --allow-host NAME")
        if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            raise RefusedError(403, "pages of other sites may not use this server")
        if access.token and path == "/" and access.admits(request.query_params.get("token")):
            # A cookie takes the token out of the address bar, and lets plain links fetch downloads.
            response = RedirectResponse("/", 303)
            response.set_cookie(_COOKIE, access.token, httponly=True, secure=request.url.scheme == "https")
            return response
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        if not access.admits(bearer if scheme.lower() == "bearer" else request.cookies.get(_COOKIE)):
            raise RefusedError(401, "this server needs its token. Open /?token=TOKEN, or send it as a bearer token")
        if "transfer-encoding" in headers:
            raise RefusedError(411, "say how long the request is, in Content-Length")
        is_upload = path == f"{API}/uploads"
        most_mb = self._limits.upload_mb if is_upload else self._limits.request_mb
        if int(headers.get("content-length", 0)) > most_mb * MB:
            mend = "Zip it, or export a shorter time" if is_upload else "Upload long series as files"
            raise RefusedError(413, f"this is over the limit of {most_mb:g} MB. {mend}")
        return self._app
