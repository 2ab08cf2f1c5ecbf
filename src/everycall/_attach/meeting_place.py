"""The temporary folder, in the target's file system, in which the agent finds us.

It is ours, even if the target is another user's, so nobody can redirect what we write there. Only
the target's user may use the socket, and only the target is listened to.
"""

import os
import shutil
import socket
import struct
import tempfile
from importlib.util import find_spec

from everycall._attach.target import Target
from everycall._io.errors import ProfileError

_PLACES = ("/tmp", "/var/tmp", "/dev/shm", "/run")
_COPY = "everycall-agent.so"

# It runs in a namespace of its own, and adds nothing to sys.modules.
_SCRIPT = """\
try:
    import _frozen_importlib, _imp
    spec = _frozen_importlib.ModuleSpec("agent", None, origin={library!a})
    _imp.create_dynamic(spec).enter({socket!a})
except ImportError:
    pass
"""


class MeetingPlace:
    """`library`, `script` and `socket` are paths as the target sees them."""

    def __init__(self, target: Target) -> None:
        self._target = target
        place = self._choose_place()
        # By descriptor, since /proc/PID/root goes when the target does.
        self._parent = os.open(target.path(place), os.O_PATH | os.O_DIRECTORY)
        self._folder = tempfile.mkdtemp(prefix="everycall-", dir=f"/proc/self/fd/{self._parent}")
        self._its_folder = f"{place}/{os.path.basename(self._folder)}"
        self.socket = f"{self._its_folder}/socket"
        self.listener = socket.socket(socket.AF_UNIX)
        try:
            self._listen(f"{self._folder}/socket")
            self.library = self._provide_library()
            script = _SCRIPT.format(library=self.library, socket=os.fsencode(self.socket))
            self.script = self._add_file("enter.py", script.encode())
            os.chmod(self._folder, 0o711)
        except BaseException:
            self.remove()
            self.close()
            raise

    def _choose_place(self) -> str:
        """Libraries cannot be loaded from every file system."""
        usable = [place for place in _PLACES if os.access(self._target.path(place), os.W_OK)]
        if not usable:
            raise ProfileError(
                f"process {self._target.pid} has no folder that can be written. Give it a /tmp."
            )
        return min(
            usable, key=lambda each: os.statvfs(self._target.path(each)).f_flag & os.ST_NOEXEC
        )

    def _listen(self, path: str) -> None:
        self.listener.bind(path)
        os.chmod(path, 0o600)
        os.chown(path, self._target.user, -1)
        self.listener.listen()

    def _provide_library(self) -> str:
        """The loader knows a library by its path, even after the file has gone."""
        spec = find_spec("everycall._native.agent")
        assert spec and spec.origin
        ours = os.path.realpath(spec.origin)
        endings = (_COPY, "/everycall/_native/" + os.path.basename(ours))
        for file in self._target.memory.mapped_files():
            if file.path.endswith(endings):
                return file.path
        theirs = self._target.path(ours)
        is_visible = os.path.exists(theirs) and os.path.samefile(ours, theirs)
        if is_visible and self._target.user == os.geteuid():
            return ours
        with open(ours, "rb") as library:
            return self._add_file(_COPY, library.read())

    def _add_file(self, name: str, content: bytes) -> str:
        with open(f"{self._folder}/{name}", "xb") as file:
            file.write(content)
            os.fchmod(file.fileno(), 0o444)
        return f"{self._its_folder}/{name}"

    def accept(self) -> socket.socket | None:
        """Returns None if the caller was not the target."""
        connection, _ = self.listener.accept()
        peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
        if struct.unpack("3i", peer)[0] == self._target.pid:
            return connection
        connection.close()
        return None

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def close(self) -> None:
        self.listener.close()
        os.close(self._parent)
