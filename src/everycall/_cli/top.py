"""`everycall top`: a live table of a running process's functions."""

import argparse
import sys

from everycall._cli.attach import add_target_options, attach_to
from everycall._io.errors import error_line
from everycall._io.files import write_profile
from everycall._io.writing import check_writable


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="everycall top",
        description="Shows which functions a running Python process is calling, each second. "
        "Keys: s sorts, / filters, p pauses, w saves and q quits. Into a pipe, it prints frames.",
    )
    add_target_options(parser, "save the profile there at the end; without it, w saves PID.prof")
    options = parser.parse_args(arguments)
    file = options.output or f"{options.pid}.prof"
    if options.output:
        check_writable(file)
    group = attach_to(options)
    from everycall._attach.interruptions import Interruptions
    from everycall._live import loop

    def save() -> str:
        write_profile(group.profile(), file, atomic=True)
        return file

    with Interruptions(*loop.SIGNALS) as interruptions:
        try:
            loop.watch(group, sys.stdout, interruptions, save, options.duration)
            if not group.is_running:
                print(error_line(f"process {options.pid} has ended"), file=sys.stderr)
        finally:
            group.stop()
            for warning in group.warnings:
                print(error_line(warning), file=sys.stderr)
            if options.output:
                print(error_line(f"saved {save()}"), file=sys.stderr)
    return 0
