"""Reads and writes profile files. The formats themselves are in src/core/files."""

import os

from everycall._io.errors import ProfileError
from everycall._native import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from everycall._io.writing import Path
    from everycall._native.model import ProfileData

LARGEST_FILE = 1 << 30
# Real profiles shrink to between a third and a tenth.
LARGEST_GZIP_RATIO = 100
_FREE_GZIP_BYTES = 1 << 20
LARGEST_UNZIPPED = 256 << 20
_GZIP_START = b"\x1f\x8b"
_STARTS = (b"{", b"\xfb", _GZIP_START)
_PIECE = 1 << 16


def read_profile(path: "Path") -> "ProfileData":
    return profile_from_bytes(read_bytes(path), os.fsdecode(path))


def write_profile(
    data: "ProfileData", path: "Path", *, callers: bool = True, atomic: bool = False
) -> None:
    """In place unless `atomic`, and only once all the bytes are there."""
    files.write(path, files.encode(data, callers), atomic)


def profile_to_bytes(data: "ProfileData") -> bytes:
    return files.encode(data, True)


def gzipped(content: bytes) -> bytes:
    """With no time in it, so that equal content gives equal files."""
    import gzip

    return gzip.compress(content, compresslevel=6, mtime=0)


def read_bytes(path: "Path") -> bytes:
    """Stops early in what is plainly no profile, which may be large or have no end."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if not file.peek(1).startswith(_STARTS):
            return file.read1(_PIECE)
        pieces: list[bytes] = []
        held = 0
        while max(size, held) <= LARGEST_FILE:
            if not (piece := file.read(max(size - held, _PIECE))):
                return b"".join(pieces)
            pieces.append(piece)
            held += len(piece)
    raise _too_large(os.fsdecode(path))


def profile_from_bytes(content: bytes, name: str, *, trees: bool = True) -> "ProfileData":
    """Without `trees`, the result is the classic table as the file has it."""
    if content.startswith(_GZIP_START):
        content = _unzip(content, name)
    try:
        return files.decode(content, name, trees)
    except (EOFError, ValueError) as error:
        from everycall._io.identify import explain

        raise ProfileError(f"{name} {explain(content, error)}") from None


def _unzip(content: bytes, name: str) -> bytes:
    """Measures first, keeping nothing, so that a refusal takes no memory."""
    import gzip
    import io
    import zlib

    limit = min(LARGEST_UNZIPPED, LARGEST_GZIP_RATIO * len(content) + _FREE_GZIP_BYTES)
    stream = gzip.GzipFile(fileobj=io.BytesIO(content))
    try:
        start = stream.read(_PIECE)
        if not start.startswith(_STARTS):
            return start
        size = len(start)
        while size <= limit and (piece := stream.read(_PIECE)):
            size += len(piece)
        if size <= limit:
            stream.rewind()
            return stream.read(size)
    except EOFError:
        raise ProfileError(f"{name} is a gzip file that is cut short.") from None
    except (OSError, zlib.error) as error:
        raise ProfileError(f"{name} is a damaged gzip file: {error}.") from None
    most = (
        f"{limit >> 20} MiB"
        if limit == LARGEST_UNZIPPED
        else f"{LARGEST_GZIP_RATIO} times its size"
    )
    raise ProfileError(f"{name} unpacks to over {most}. If it is a profile, unpack it first.")


def _too_large(name: str) -> ProfileError:
    return ProfileError(f"{name} is larger than the limit for a profile, {LARGEST_FILE >> 30} GiB.")
