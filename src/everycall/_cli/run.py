"""`everycall run`: profiles a program, saves the profile and prints a summary."""

from everycall._runner.launch import launch
from everycall._runner.options import CLASSIC_HELP, RECORDING_HELP, Options
from everycall._runner.program import Program

_HELP = """\
usage: everycall run [OPTIONS] (SCRIPT | -m MODULE) [ARGUMENTS]

Profiles a program, with its threads and child processes. Saves the profile
(app.py gives app.prof) and prints a summary on standard error. With -s it also
prints the classic report. SCRIPT may be a folder or a zip with a __main__.py.

options:
"""


def main(arguments: list[str]) -> int:
    options = Options(arguments, "everycall run")
    if options.help:
        print(_HELP + CLASSIC_HELP + RECORDING_HELP, end="")
        return 0
    program = Program(options.words, is_module=options.is_module)
    file = options.outfile or f"{program.name}.prof"
    launch(program, options.settings, file=file, sort=options.sort, summary=True)
