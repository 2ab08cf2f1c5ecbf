from everycall._native.model import ProfileData

def decode(content: bytes, name: str, whole: bool, /) -> ProfileData:
    """Raises EOFError if the table is cut short, and ValueError if it is malformed."""

def encode(data: ProfileData, callers: bool, /) -> bytes: ...
