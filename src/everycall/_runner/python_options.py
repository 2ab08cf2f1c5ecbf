"""Reads the command line of a Python interpreter."""

_WITH_VALUE = "WX"
_LONG_WITH_VALUE = "--check-hash-based-pycs"


def is_python(path: str) -> bool:
    """By its name, such as python, python3.14t or pythonw.exe."""
    name = path.replace("\\", "/").rpartition("/")[2].lower().removesuffix(".exe")
    return name.rstrip("dtw").rstrip("0123456789.") in ("python", "pypy")


class PythonOptions:
    """Splits the words after `python`."""

    def __init__(self, words: list[str]) -> None:
        self.options: list[str] = []  # the interpreter's own, one option to a word
        self.kind = ""  # "-m", "-c", or empty for a script
        self.words = list(words)  # the program and its arguments
        while self.words and self.words[0].startswith("-") and self.words[0] != "-":
            word = self.words.pop(0)
            if word == "--":
                break
            if word.startswith("--"):
                self.options.append(word)
                if word == _LONG_WITH_VALUE and self.words:
                    self.options.append(self.words.pop(0))
            elif self._take_letters(word[1:]):
                break

    def _take_letters(self, letters: str) -> bool:
        """Returns whether the program has begun."""
        for at, letter in enumerate(letters):
            rest = letters[at + 1 :]
            if letter in "mc":
                self.kind = "-" + letter
                self.words[:0] = [rest] if rest else []
                return True
            if letter in _WITH_VALUE:
                self.options.append(f"-{letter}{rest or (self.words.pop(0) if self.words else '')}")
                break
            self.options.append("-" + letter)
        return False

    def find(self, *names: str) -> str:
        """The first of these options that is given, or an empty string."""
        return next((option for option in self.options if option in names), "")
