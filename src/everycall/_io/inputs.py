"""Finds profile files and adds them up, one at a time."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from everycall._io.errors import ProfileError
from everycall._native import model

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_SUFFIXES = (".prof", ".pstats", ".pstat", ".profile", ".cprof", ".cprofile")


def has_profile_suffix(name: str) -> bool:
    return name.removesuffix(".gz").endswith(_SUFFIXES)


def find_files(paths: Iterable[str]) -> list[str]:
    """Replaces each folder with the profiles in it and below it."""
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
            continue
        found = sorted(
            str(file)
            for file in Path(path).rglob("[!.]*")
            if has_profile_suffix(file.name) and file.is_file()
        )
        if not found:
            raise ProfileError(f"{path} is a folder with no .prof or .pstats file in it.")
        files += found
    return files


def add_up(
    profiles: Iterable[tuple[str, "ProfileData"]], *, keep_labels: bool = False
) -> "ProfileData":
    """Merges (name, data) pairs into the first, holding no more than one other at a time.

    Each source file gets one path, unless the classic table's labels are to be kept.
    """
    total = None
    for name, data in profiles:
        if total is None:
            total = data
            continue
        try:
            model.merge(total, data)
        except ValueError as error:
            raise ProfileError(
                f"{name} does not go with the profiles before it: {error}."
            ) from None
    if total is None:
        return model.new_profile()
    return total if keep_labels else model.unified(total)
