"""Our end of the conversation that src/attach/agent.c describes."""

import contextlib
import socket
import struct
import time

from everycall._attach import entrance
from everycall._attach.target import Target
from everycall._io.errors import ProfileError
from everycall._io.files import LARGEST_FILE

_PROTOCOL = 1
_STARTED, _ALREADY_RECORDED, _FAILED, _PROFILE, _LAST_PROFILE = range(5)
_HEADING = struct.Struct("QQ")
_PIECE = 1 << 20

# A large profile is asked for less often, so that copying it costs the target little.
_LEAST_SECONDS_BETWEEN = 1.0
_SECONDS_PER_BYTE = 4e-6


class Link:
    """`content` is the latest profile that came, as a file; it covers the first `seconds`."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.content = b""
        self.seconds = 0.0
        self.is_open = True
        self.has_started = False
        self.is_complete = False
        self.error: ProfileError | None = None
        self.due = float("inf")  # when to ask for the next profile
        self._start_time = 0.0
        self._received = bytearray()
        self._socket = entrance.enter(target)

    def fileno(self) -> int:
        return self._socket.fileno()

    def start(self, costs: bytes) -> None:
        self._send(struct.pack("Q", _PROTOCOL) + costs)

    def ask(self) -> None:
        self.due = float("inf")
        self._send(b"?")

    def stop(self) -> None:
        self.due = float("inf")
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self.is_open = False
        self._socket.close()

    def _send(self, message: bytes) -> None:
        with contextlib.suppress(OSError):  # the next read tells what became of the target
            self._socket.sendall(message, socket.MSG_NOSIGNAL)

    def read(self) -> None:
        """Call it when there is something to read."""
        try:
            piece = self._socket.recv(_PIECE)
        except OSError:
            piece = b""
        self._received += piece
        while len(self._received) >= _HEADING.size:
            kind, length = _HEADING.unpack_from(self._received)
            end = _HEADING.size + length
            if len(self._received) < end:
                break
            self._take(kind, bytes(self._received[_HEADING.size : end]))
            del self._received[:end]
        if not piece or len(self._received) > LARGEST_FILE:
            self.close()

    def _take(self, kind: int, content: bytes) -> None:
        now = time.monotonic()
        if kind == _STARTED:
            self.has_started = True
            self._start_time = now
            self.due = now + _LEAST_SECONDS_BETWEEN / 4
        elif kind in (_PROFILE, _LAST_PROFILE):
            self.content, self.seconds = content, now - self._start_time
            self.is_complete = kind == _LAST_PROFILE
            self.due = now + max(_LEAST_SECONDS_BETWEEN, len(content) * _SECONDS_PER_BYTE)
        elif kind == _ALREADY_RECORDED:
            self.error = ProfileError(
                f"process {self.target.pid} is already being recorded by everycall. "
                "Stop that recording first, or read its profile."
            )
        else:
            self.error = entrance.cannot_enter(self.target, content.decode(errors="replace"))
