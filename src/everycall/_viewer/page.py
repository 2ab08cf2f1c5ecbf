"""Puts the data, the source, the style and the script into one page."""

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING

from everycall._io.terminal import printable
from everycall._native import viewer
from everycall._viewer.findings import collect_findings
from everycall._viewer.sources import collect_sources

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_ASSETS = files(__package__)
_IMPORTS_AND_EXPORTS = re.compile(r"^import [^;]*;\n|^export ", re.MULTILINE)
_SOURCE_NOTE = "The page holds the source of functions that ran. --no-source leaves it out.\n"


def render_page(
    data: "ProfileData", *, title: str, baseline: "ProfileData | None" = None, source: bool = True
) -> str:
    """Returns the page, to be saved as UTF-8. With a `baseline`, it shows what has changed."""
    return render_page_and_notes(data, title=title, baseline=baseline, source=source)[0]


def render_page_and_notes(
    data: "ProfileData", *, title: str, baseline: "ProfileData | None" = None, source: bool = True
) -> tuple[str, str]:
    """Also returns the lines of notes for whoever makes the page and may share it."""
    page_data, places = viewer.page_data(data, baseline)
    sources = collect_sources(json.loads(places)) if source else None
    notes = _SOURCE_NOTE if any(file["lines"] for file in sources or ()) else ""
    style = (_ASSETS / "page.css").read_text("utf-8")
    script = _join_modules()
    page = Template((_ASSETS / "page.html").read_text("utf-8")).substitute(
        title=html.escape(printable(title)),
        data=page_data,
        sources=_embedded(sources),
        findings=_embedded(collect_findings(data) if baseline is None else []),
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
    )
    return page, notes


def _embedded(value: object) -> str:
    """JSON that can stand in a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def _join_modules() -> str:
    """The modules come to share one scope. Only main.js, the last, uses another as it loads."""
    script = _ASSETS / "script"
    folders = [script, *(each for each in script.iterdir() if each.is_dir())]
    modules = [file for each in folders for file in each.iterdir() if file.name.endswith(".js")]
    modules.sort(key=lambda file: (file.name == "main.js", file.name))
    return "\n".join(_IMPORTS_AND_EXPORTS.sub("", file.read_text("utf-8")) for file in modules)


def _hash(text: str) -> str:
    """What the page's security policy knows its own script and style by. Nothing else may run."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
