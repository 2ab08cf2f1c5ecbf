"""Says what a file seems to be, once it has failed to open as a profile."""

import re

_HEAD = 4096
_HOW_TO_WRITE = " Write a profile with -o FILE."
_UNPACK = " Unpack it first."
_KINDS = (
    (rb"\x80[\x02-\x05]|\(dp\d+\n|\}q.", "a pickle", " Pickles can run code, so none is opened."),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"BZh|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed, but not with gzip", _UNPACK),
    (rb".[\x0d-\x0f]\r\n[\x00-\x03]\x00\x00\x00", "compiled Python code", ""),
    (rb"\x0a[\x02-\x06]\x08", "a pprof file", ""),
    (rb"SQLite format 3", "an SQLite database", ""),
)
_TEXT_KINDS = (
    (r"function calls|ncalls +tottime", "a text report", _HOW_TO_WRITE),
    (r"(?i)\A\s*<(!doctype html|html)", "a web page", ""),
    (r'\A\s*(\{\s*["}]|\[)', "JSON", ""),
    (r"(?m)^events: ", "a callgrind file", ""),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", " Fetch it with `git lfs pull`."),
    (r"(?m)^(import|from|def|class) \w", "Python source", " Profile it with `everycall run`."),
    (r"", "text", ""),
)


def explain(content: bytes, error: Exception) -> str:
    """The rest of a sentence that starts with the file's name."""
    if not content:
        return "is empty. The program that was to write it may have been killed."
    head = content[:_HEAD]
    kinds = [kind for pattern, *kind in _KINDS if re.match(pattern, head, re.DOTALL)]
    if text := _as_text(head):
        kinds += [kind for pattern, *kind in _TEXT_KINDS if re.search(pattern, text)]
    if kinds:
        what, advice = kinds[0]
        return f"is {what}, not a profile.{advice}"
    if not head.startswith((b"{", b"\xfb")):
        return "is not a profile: it is binary data of another kind."
    if isinstance(error, EOFError):
        return f"is a profile that is cut short: {error}."
    return f"is a damaged profile: {error}."


def _as_text(head: bytes) -> str | None:
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell redirects output
    text = head.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    is_start_of_table = re.match(rb"[{\xfb]([()\xa8\xa9]|\Z)", head)
    return None if is_start_of_table or re.search(r"[\x00-\x08\x0e-\x1a]", text) else text
