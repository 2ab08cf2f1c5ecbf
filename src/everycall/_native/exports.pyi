from everycall._native.model import ProfileData

def convert(data: ProfileData, format: str, title: str, limit: int, /) -> tuple[bytes, str]:
    """Returns the content, and lines of notes on it. A `limit` of 0 is the format's default.

    Raises OverflowError, with a line for the user, if the content would be too large.
    """

def notes(data: ProfileData, /) -> str:
    """The lines of notes that hold for every format."""

def has_timeline(data: ProfileData, /) -> bool: ...
