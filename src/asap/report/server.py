"""Serve one page to this machine alone."""

from __future__ import annotations

from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from asap.core.errors import InputError

_LOOPBACK = "127.0.0.1"
_OUR_NAMES = (_LOOPBACK, "localhost")


class PageServer(ThreadingHTTPServer):
    """It holds the page in memory, and reads no file."""

    def __init__(self, page: bytes, port: int) -> None:
        self.page = page
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}; choose another with --port") from None

    @property
    def url(self) -> str:
        return f"http://{_LOOPBACK}:{self.server_port}/"


class _Handler(BaseHTTPRequestHandler):
    server: PageServer

    def do_GET(self) -> None:
        with suppress(ConnectionError):  # the tab was closed
            # A web site could otherwise point its own name at this machine, and read the design.
            if self.headers.get("Host", "").partition(":")[0].lower() not in _OUR_NAMES:
                self.send_error(HTTPStatus.FORBIDDEN)
            elif self.path.partition("?")[0] != "/":
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                self.send_response(HTTPStatus.OK)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Content-Length", str(len(self.server.page)))
                self.send_header("Cache-Control", "no-store")
                self.end_headers()
                self.wfile.write(self.server.page)

    def log_message(self, format: str, *arguments: Any) -> None:
        pass
