"""Writes a file whole or not at all, so that a failure leaves the earlier one as it was."""

import errno
import os
import stat

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

# These name a file that is open already, which a rename would not reach.
_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")


def write_atomically(path: "Path", content: bytes) -> None:
    """A pipe or a device is written directly. A link is followed, and permissions are kept."""
    name = os.fsdecode(path)
    try:
        if _is_written_directly(name):
            with open(name, "wb") as file:
                file.write(content)
        else:
            _replace(os.path.realpath(name), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


def check_writable(path: "Path") -> None:
    """Raises the OSError that `write_atomically` would, as far as that can be known now."""
    name = os.fsdecode(path)
    try:
        if _is_written_directly(name):
            _require_permission(name)
        else:
            temporary, descriptor = _create_beside(os.path.realpath(name))
            os.close(descriptor)
            os.unlink(temporary)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


def _is_written_directly(name: str) -> bool:
    if not name or os.path.isdir(name) or name.endswith(os.sep):
        number = errno.EISDIR if name else errno.ENOENT
        raise OSError(number, os.strerror(number))
    return os.path.exists(name) and (not os.path.isfile(name) or name.startswith(_DESCRIPTOR_PATHS))


def _require_permission(name: str) -> None:
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def _create_beside(target: str) -> tuple[str, int]:
    _require_permission(target)
    temporary = os.path.join(os.path.dirname(target), f".everycall-{os.urandom(8).hex()}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    return temporary, os.open(temporary, flags, 0o666)


def _replace(target: str, content: bytes) -> None:
    temporary, descriptor = _create_beside(target)
    try:
        with open(descriptor, "wb") as file:
            if os.path.exists(target):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            file.write(content)
        os.replace(temporary, target)
    except BaseException:
        if os.path.exists(temporary):
            os.unlink(temporary)
        raise
