"""The controller's sockets, on a loopback address of their own, because the SDK's ports are fixed."""

from __future__ import annotations

import os
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from asap.backends.xarm.link import CONTROL_PORT
from asap.core.errors import ExecutionError

_REPORT_PORT = 30003
_IDLE_REPORT = 0.05  # s between reports, at most


class Server:
    """`answer` takes a register and its data, and gives None for silence. `on_leave` follows a client's end."""

    def __init__(self, answer: Callable[[int, bytes], bytes | None], on_leave: Callable[[], None]) -> None:
        self._answer, self._on_leave = answer, on_leave
        control, reports = _listen()
        self.address, self.port = control.getsockname()
        self._sockets, self._listeners = [control, reports], list[socket.socket]()
        self._report: bytes | None = None
        self._sending, self._closed, self._threads = threading.Lock(), threading.Event(), list[threading.Thread]()
        self._start(self._accept, control, lambda client: self._start(self._serve, client))
        self._start(self._accept, reports, self._add_listener)
        self._start(self._repeat_reports)

    def close(self) -> None:
        self._closed.set()
        for own in self._sockets:
            with suppress(OSError):
                own.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        for own in self._sockets:
            own.close()

    def publish(self, report: bytes | None, now: bool = False) -> None:
        """Set what is pushed to those who listen; None for nothing."""
        self._report = report
        if now:
            self._push()

    def _start(self, work: Callable[..., None], *arguments: object) -> None:
        thread = threading.Thread(target=work, args=arguments, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _accept(self, listener: socket.socket, welcome: Callable[[socket.socket], None]) -> None:
        listener.settimeout(0.2)
        while not self._closed.is_set():
            with suppress(OSError):
                client = listener.accept()[0]
                client.settimeout(None)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets.append(client)
                welcome(client)

    def _serve(self, client: socket.socket) -> None:
        with suppress(OSError), client.makefile("rb") as stream:
            while len(head := stream.read(6)) == 6 and (body := stream.read(struct.unpack(">H", head[4:])[0])):
                if (reply := self._answer(body[0], body[1:])) is not None:
                    client.sendall(head[:4] + struct.pack(">HB", len(reply) + 1, body[0]) + reply)
        self._on_leave()

    def _add_listener(self, client: socket.socket) -> None:
        client.setblocking(False)  # one that does not read is dropped
        with self._sending:
            self._listeners.append(client)
        self._push()

    def _repeat_reports(self) -> None:
        while not self._closed.wait(_IDLE_REPORT):
            self._push()

    def _push(self) -> None:
        with self._sending:
            if (report := self._report) is not None:
                for client in list(self._listeners):
                    try:
                        client.sendall(report)
                    except OSError:
                        self._listeners.remove(client)


def _listen() -> tuple[socket.socket, socket.socket]:
    own = [f"127.{1 + os.getpid() // 256 % 250}.{os.getpid() % 256}.{host}" for host in range(1, 33)]
    for address in [*own, "127.0.0.1"]:  # macOS has only the last
        with suppress(OSError), ExitStack() as stack:
            reports = stack.enter_context(socket.create_server((address, _REPORT_PORT)))
            try:
                control = socket.create_server((address, CONTROL_PORT))
            except PermissionError:  # ports below 1024 are for root
                control = socket.create_server((address, 0))
            stack.pop_all()
            return control, reports
    raise ExecutionError(f"the emulator finds no loopback address with port {_REPORT_PORT} free")
