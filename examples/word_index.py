"""Indexes the words in some of Python's own documentation, and suggests spellings.

It is slower than it should be. `everycall run examples/word_index.py` shows why.
"""

import argparse
import difflib
import inspect
import json
import re
import textwrap
from collections import Counter


def read_documents() -> dict[str, str]:
    modules = (argparse, difflib, inspect, json, re, textwrap)
    return {module.__name__: inspect.getsource(module) for module in modules}


def split_words(text: str) -> list[str]:
    return re.findall(r"[a-z]{3,}", text.lower())


def is_known(word: str, vocabulary: list[str]) -> bool:
    return word in vocabulary


def build_vocabulary(documents: dict[str, str]) -> list[str]:
    vocabulary: list[str] = []
    for text in documents.values():
        for word in split_words(text):
            if not is_known(word, vocabulary):
                vocabulary.append(word)
    return vocabulary


def count_words(documents: dict[str, str]) -> dict[str, Counter[str]]:
    return {name: Counter(split_words(text)) for name, text in documents.items()}


def suggest(word: str, vocabulary: list[str]) -> list[str]:
    return difflib.get_close_matches(word, vocabulary)


def main() -> None:
    documents = read_documents()
    vocabulary = build_vocabulary(documents)
    index = json.dumps(count_words(documents), indent=1)
    print(f"{len(vocabulary)} words, {len(index)} bytes of index")
    for word in ("argumnet", "seqence", "modle", "paterns", "fromat", "widht"):
        print(f"{word}: {', '.join(suggest(word, vocabulary))}")


if __name__ == "__main__":
    main()
