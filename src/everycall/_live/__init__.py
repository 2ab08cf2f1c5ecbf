"""The live table of `top` and `run --live`. It needs POSIX."""
