"""`everycall report`: prints the table, the callers, the callees, the lines, the tree or totals."""

import argparse
import os
import sys
from typing import Any

from everycall._cli import listing
from everycall._cli.inputs import add_filter_options, request_of, title_of
from everycall._cli.patterns import compile_pattern
from everycall._io.errors import ProfileError
from everycall._io.inputs import find_files, has_profile_suffix
from everycall._reports.analysis import Analysis
from everycall._reports.presentation import Presentation, counted
from everycall._reports.request import analyse, read
from everycall._reports.source_text import SourceText

_SORTS = {
    "self": "self_time",
    "cumulative": "cumulative_time",
    "calls": "calls",
    "self-per-call": "self_time_per_call",
    "cumulative-per-call": "cumulative_time_per_call",
    "wait": "wait_time",
    "cpu": "self_cpu_time",
    "blocked": "blocked_time",
    "cumulative-blocked": "cumulative_blocked_time",
}
_SORTS_BY_BLOCKING = ("cpu", "blocked", "cumulative-blocked")
_SORTS_OF_TRACKS = {
    "calls": "calls",
    "cpu": "cpu_time",
    "blocked": "blocked_time",
    "cumulative-blocked": "blocked_time",
}
_TOTALS = {"module": "modules", "package": "packages", "thread": "threads", "process": "processes"}
_OF_FUNCTIONS = ("functions", "modules", "packages")
_OF_TRACKS = ("threads", "processes")
_LINES = {"callers": 8, "callees": 8, "tree": 50, "awaits": 50, "lines": 3}
_LINES_OF_A_TABLE = 25
_LEAST_SHARE_IN_A_TREE = 0.002


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    view = options.view
    request = request_of(options)
    analysis = analyse(read(find_files(options.files), request), request)
    if view in _OF_TRACKS and not analysis.threads:
        raise ProfileError(f"{title_of(options.files)} records no threads.")
    for_people = options.format == "text"
    skip_idle = (
        view in _OF_FUNCTIONS
        and options.sort in (None, "self", "blocked")
        and not (options.keep_waiting or options.thread)
    )
    shown = Presentation(analysis, sys.stdout, skip_idle=skip_idle)
    if options.sort in _SORTS_BY_BLOCKING and analysis.totals["blocked_time"] is None:
        raise ProfileError(
            f"{title_of(options.files)} does not tell time on the CPU from blocked time. That "
            "takes a profile that this version of everycall recorded on the wall clock."
        )
    if view == "lines" and analysis.lines == "none":
        raise ProfileError(
            f"{title_of(options.files)} has no line samples. `everycall run` takes them unless it "
            "is given --no-lines, and so does Profile(lines=True)."
        )
    sort = _sort_column(options, sampled=analysis.totals["sampled"])
    layout: dict[str, Any] = {
        "limit": listing.line_limit(options, _LINES.get(view, _LINES_OF_A_TABLE)),
        "fold": options.fold,
        "least_share": _LEAST_SHARE_IN_A_TREE if for_people and options.limit is None else 0.0,
    }
    if not for_people:
        heading = listing.describe(analysis)
        listing.print_data(options.format, heading, analysis, view, sort, **layout)
        listing.print_warnings(analysis.data)
        return 0
    shown.print_heading(title_of(options.files))
    if view == "tree" and not analysis.totals["has_stacks"]:
        shown.terminal.say("The input has no stacks, so this tree is an estimate from its callers.")
    if view == "lines":
        _print_lines(shown, analysis, sort, layout["limit"])
        return 0
    before = shown.terminal.lines_written
    shown.print_list(view, sort, **layout)
    if view == "awaits":
        shown.terminal.say(
            "Calls can wait side by side: waited is for how long at least one of them did."
            if shown.terminal.lines_written > before
            else "The profile records no coroutine that waited."
        )
    if view == "tree" and options.fold:
        shown.terminal.say("Library frames and recursion are folded; --no-fold shows them.")
    return 0


def _print_lines(shown: Presentation, analysis: Analysis, sort: str, limit: int) -> None:
    terminal, source = shown.terminal, SourceText()
    if analysis.lines == "some":
        terminal.say("Only some of the input has line samples. They divide the time of all of it.")
    before = terminal.lines_written
    left_out = shown.print_view("lines", sort, limit=limit, source=source.line)
    if terminal.lines_written == before:
        terminal.say("No sample met these functions: they are builtins, or ran too briefly.")
    if left_out:
        terminal.say(f"... and {counted(left_out, 'more function')}; -n 0 shows all.")
    for note in source.notes:
        terminal.say(note)


def _sort_column(options: argparse.Namespace, *, sampled: bool) -> str:
    if options.view == "lines" and not options.sort:
        return "time"
    if options.sort == "calls" and sampled:
        return "samples"
    if options.view in _OF_TRACKS:
        return _SORTS_OF_TRACKS.get(options.sort, "time")
    return _SORTS[options.sort or ("cumulative" if options.view in _LINES else "self")]


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    options.view = "tree" if options.tree else _TOTALS.get(options.by, "functions")
    for view in ("callers", "callees", "lines"):
        word = getattr(options, view)
        if word is None:
            continue
        options.view = view
        if word and (not options.files or (has_profile_suffix(word) and os.path.exists(word))):
            options.files.insert(0, word)
        elif word:
            options.match = compile_pattern(word)
    if not options.files:
        parser.error("name a profile, or a folder of them")
    if options.match and options.view in ("tree", *_OF_TRACKS):
        parser.error("--match is for lists of functions; narrow this view with --focus")
    if options.view == "lines" and options.sort not in (None, "self", "cumulative"):
        parser.error("--lines sorts by self or cumulative")
    if options.sort and options.view == "tree":
        if options.sort != "wait":
            parser.error("the only --sort for --tree is wait, which shows who awaited what")
        options.view = "awaits"
    return options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="everycall report",
        usage="%(prog)s FILE... [VIEW] [OPTIONS]",
        description="Prints where the time went: by default, the functions with most self time.",
    )
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="a profile, or a folder of them; several add up"
    )
    group = parser.add_argument_group("views")
    views = group.add_mutually_exclusive_group()
    for name, text in ("callers", "who called"), ("callees", "what was called by"):
        views.add_argument(
            f"--{name}",
            nargs="?",
            const="",
            metavar="PATTERN",
            help=f"{text} the heaviest functions, or those that match",
        )
    views.add_argument(
        "--lines",
        nargs="?",
        const="",
        metavar="PATTERN",
        help="the source of the heaviest functions, or of those that match, with times",
    )
    views.add_argument(
        "--tree", action="store_true", help="the call tree; with -s wait, who awaited what"
    )
    views.add_argument(
        "--by", choices=_TOTALS, metavar="WHAT", help=f"totals by {', '.join(_TOTALS)}"
    )
    group.add_argument(
        "--no-fold", dest="fold", action="store_false", help="show library frames in the tree"
    )
    group.add_argument(
        "--keep-waiting", action="store_true", help="rank the waits of idle threads like other time"
    )
    listing.add_listing_options(parser, list(_SORTS))
    add_filter_options(parser)
    return parser
