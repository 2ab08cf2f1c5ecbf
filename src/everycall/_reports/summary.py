"""The summary: one screen that says why a run was slow, and which command to run next."""

import sys

from everycall._native import model, reports
from everycall._reports.analysis import Analysis
from everycall._reports.presentation import Presentation
from everycall._reports.source_text import SourceText

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TextIO

    from everycall._native.model import ProfileData
    from everycall._native.reports import Finding, Place

# In lines. The table and the path share what the findings leave of the screen.
_SCREEN = 28
_MOST_FOR_FINDINGS = 12
_LINES_OF_A_LESSER_FINDING = 2
_AROUND_THE_LISTS = 6
_SHORTEST_LIST = 4
_LONGEST_LIST = 8
_LEAST_SHARE_ON_PATH = 0.05
_LONGEST_SOURCE = 120

# The arguments of `report` that show more about a finding. {} stands for its function.
_NEXT_STEPS = {
    "own_time": ("--lines", "{}"),
    "repeated": ("--lines", "{}"),
    "blocked": ("--tree", "--no-fold", "--focus", "{}"),
    "awaits_others": ("--by", "thread"),
    "suspended": ("--tree", "-s", "wait"),
    "imports": ("--match", "<module>", "-s", "cumulative"),
    "collector": ("--callers", "<garbage collection>"),
    "library": ("--by", "package"),
}


def print_summary(data: "ProfileData", stream: "TextIO", file: str = "") -> None:
    """`file` is where the profile is saved. Without one, there is no command to run next."""
    data = model.unified(data)
    analysis = Analysis(data, reports.analyse(data))
    shown = Presentation(analysis, stream, skip_idle=True)
    terminal = shown.terminal
    findings, program = reports.findings(analysis.report, terminal.ascii)
    shown.print_heading()
    if findings:
        terminal.write("\n")
        if program:
            terminal.say(f"Little or none of your own code ran, so this is about {program}.")
        _print_findings(shown, findings)
    room = _SCREEN - terminal.lines_written - _AROUND_THE_LISTS
    shown.print_view("functions", "self_time", limit=_list_length(room - room // 2))
    shown.print_view(
        "hottest_path",
        "cumulative_time",
        limit=_list_length(room // 2),
        least_share=_LEAST_SHARE_ON_PATH,
        fold=True,
    )
    if file:
        terminal.write("\n")
        terminal.say_whole(f"Next: everycall {' '.join(map(_quoted, _next_step(findings, file)))}")


def _list_length(room: int) -> int:
    return min(max(room, _SHORTEST_LIST), _LONGEST_LIST)


def _print_findings(shown: Presentation, findings: "list[Finding]") -> None:
    terminal, source = shown.terminal, SourceText()
    last_line = terminal.lines_written + _MOST_FOR_FINDINGS
    for number, finding in enumerate(findings, 1):
        evidence = _evidence(shown, finding, leads=number == 1)
        sentence = f"{number}. {finding['sentence']}"
        room = last_line - terminal.lines_written - terminal.lines_for(sentence)
        if number > 1 and room < min(1, len(evidence)):
            break
        terminal.say(sentence, indent=3)
        for label, place, line in evidence[: max(room, 1)]:
            text = (source.line(place, line) or "").strip()[:_LONGEST_SOURCE]
            where = f"{_file_name(place[2])}:{line}"
            terminal.say_cut(f"   {label:>7}  {where}  {text}".rstrip(), faint=12 + len(where))
    for note in source.notes:
        terminal.say(note)


def _evidence(
    shown: Presentation, finding: "Finding", *, leads: bool
) -> "list[tuple[str, Place, int]]":
    """Where no sample tells a line, that is the first of the function."""
    lines = finding["lines"][: None if leads else _LINES_OF_A_LESSER_FINDING]
    rows = [(shown.duration(time), place, line) for place, line, time in lines]
    function = finding["function"]
    about_function = finding["in_project"] and finding["kind"] not in ("imports", "collector")
    if not rows and function and about_function and _has_heading(function):
        rows.append(("in", function, function[3]))
    if finding["loop"]:
        place, line, _ = finding["loop"]
        if line or _has_heading(place):
            rows.append(("from", place, line or place[3]))
    return rows


def _has_heading(place: "Place") -> bool:
    """Whether a first line stands for it: not for a module, a builtin or code without a file."""
    name, _, short_path, line, _, _ = place
    return line > 0 and ".<module>" not in name and not short_path.startswith("<")


def _file_name(short_path: str) -> str:
    """With its folder, since projects have many a views.py."""
    return "/".join(short_path.split("/")[-2:])


def _next_step(findings: "list[Finding]", file: str) -> list[str]:
    file = f"./{file}" if file.startswith("-") else file
    if not findings:
        return ["view", file]
    first = findings[0]
    arguments: tuple[str, ...] = _NEXT_STEPS[first["kind"]]
    if "{}" in arguments and not first["in_project"]:
        arguments = ("--callers", "{}")
    elif "--lines" in arguments and not first["lines"]:
        arguments = ("--callees", "{}")
    name = first["function"][0] if first["function"] else ""
    pattern = "".join(f"\\{each}" if each in "\\^$*+?{}[]|()" else each for each in name)
    return ["report", file, *(pattern if word == "{}" else word for word in arguments)]


def _quoted(word: str) -> str:
    """Double quotes, which every shell knows, unless a POSIX shell would act inside them."""
    if all(each.isalnum() or each in "_-./:" for each in word):
        return word
    if sys.platform == "win32" or not any(each in '"$`\\!' for each in word):
        return f'"{word}"'
    return "'" + word.replace("'", "'\\''") + "'"
