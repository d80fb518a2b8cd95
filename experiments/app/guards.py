"""Who is answered: a browser on this machine that has the address, and was not sent by another site."""

import secrets
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guarded(application: WSGIApplication, token: str, port: Callable[[], int]) -> WSGIApplication:
    """The application lives under the token, and sees no request that fails a guard."""

    def answer(request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        host, (first, _, rest) = f"{HOST}:{port()}", request.get("PATH_INFO", "")[1:].partition("/")
        origin = f"http://{host}"
        is_allowed = (
            secrets.compare_digest(first.encode(), token.encode())
            and request.get("HTTP_HOST") == host
            and request.get("HTTP_ORIGIN", origin) == origin
            and request.get("HTTP_REFERER", f"{origin}/").startswith(f"{origin}/")
            and request.get("HTTP_SEC_FETCH_SITE", "none") in ("none", "same-origin")
        )
        if not is_allowed:
            start("403 Forbidden", [("Content-Length", "0")])
            return []

        def with_headers(status: str, headers: list[tuple[str, str]], *more: Any) -> Any:
            return start(status, [*(dict(headers) | _HEADERS).items()], *more)

        return application(request | {"SCRIPT_NAME": f"/{token}", "PATH_INFO": f"/{rest}"}, with_headers)

    return answer
