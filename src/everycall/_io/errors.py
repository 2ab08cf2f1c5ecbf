"""The one exception for input that everycall cannot use, and errors as one line."""

import sys

_INVALID_ARGUMENT = 22


class ProfileError(ValueError):
    """A file or a request that cannot be used. The message is one line that names the cause."""

    __module__ = "everycall"


def describe_error(error: BaseException | str) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    return str(error)


def is_broken_pipe(error: BaseException) -> bool:
    """Whether a write to a stream failed because its reader has left."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return isinstance(error, BrokenPipeError) or error.errno == _INVALID_ARGUMENT
    return isinstance(error, BrokenPipeError)


def error_line(error: BaseException | str) -> str:
    """Describes an error in one line that is safe to show on a terminal."""
    from everycall._io.terminal import printable

    return "everycall: " + printable(describe_error(error))
