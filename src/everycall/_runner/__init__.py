"""Runs a program under the profiler, and follows its child processes.

    main process:   options, commands -> program -> recording -> _native.process -> report
                                                        |               ^ parts, through a folder
    child process:                      (fork, or spawning) -> recording -> _native.process

All of this is loaded before the program starts. So that the program pays for its own imports, it
imports only `os` and modules that are built into the interpreter.
"""
