"""The part of `Stats` that sorts functions and chooses which ones a report lists."""

from everycall._classic.rows import Rows
from everycall._classic.sort_keys import (
    FILE,
    LABEL,
    PRIMITIVE,
    SAMPLE_SORT_KEYS,
    SORT_KEYS,
    STANDARD_NAME,
    with_abbreviations,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Self, TypeAlias

    from everycall._classic.sort_keys import SortOrder
    from everycall._native.classic import Label

    Restriction: TypeAlias = str | float | int

_NUMBERED_KEYS = {-1: "stdname", 0: "calls", 1: "time", 2: "cumulative"}


class Ordering(Rows):
    sort_arg_dict_default = SORT_KEYS

    def get_sort_arg_defs(self) -> "dict[str, SortOrder]":
        """Returns the sort keys and their abbreviations."""
        if not self.sort_arg_dict:
            self.sort_arg_dict = with_abbreviations(self.sort_arg_dict_default)
            if self._counts_samples():
                self.sort_arg_dict |= SAMPLE_SORT_KEYS
        return self.sort_arg_dict

    def sort_stats(self, *field: "str | int") -> "Self":
        """Sorts by each key in turn: words, `SortKey`s, or one of the old numbers -1 to 2."""
        if not field:
            self.fcn_list = 0
            return self
        # By name, so that our SortKey goes with the standard one.
        if len({type(key).__name__ for key in field}) > 1:
            raise TypeError("sort keys must be all words or all SortKey members")
        keys: Sequence[Any] = field
        if len(field) == 1 and isinstance(field[0], int):
            keys = [_NUMBERED_KEYS[field[0]]]
        known = self.get_sort_arg_defs()
        chosen = [known[getattr(key, "value", key)] for key in keys]
        self.sort_type = ", ".join(description for _, description in chosen)
        self.fcn_list = self._sorted([column for columns, _ in chosen for column in columns])
        return self

    def _sorted(self, order: "Sequence[tuple[int, int]]") -> "list[Label]":
        labels = self._store.labels()
        places = list(range(len(labels)))
        for column, direction in reversed(order):  # each pass keeps ties as the last one left them
            places.sort(key=self._column(column, labels).__getitem__, reverse=direction < 0)
        return [labels[place] for place in places]

    def _column(self, column: int, labels: "list[Label]") -> "list[Any]":
        if PRIMITIVE <= column < FILE:
            return self._store.column(column)
        if FILE <= column < STANDARD_NAME:
            return [label[column - FILE] for label in labels]
        if column == STANDARD_NAME:
            return list(map(self._public.func_std_string, labels))
        if column == LABEL:
            return labels
        raise IndexError(f"there is no column {column} to sort by")

    def reverse_order(self) -> "Self":
        """Turns the sorted order around."""
        if self.fcn_list:
            self.fcn_list.reverse()
        return self

    def _listed(self) -> "list[Label]":
        return list(self.fcn_list) if self.fcn_list else self._store.labels()

    def eval_print_amount(
        self, sel: "Restriction", list: "list[Label]", msg: str
    ) -> "tuple[list[Label], str]":
        """Applies a count, a fraction or a regular expression, and adds a line about it."""
        kept = list
        if isinstance(sel, str):
            import re

            try:
                search = re.compile(sel).search
            except (re.error, OverflowError, ValueError, RecursionError, MemoryError):
                return list, f"{msg}   <Invalid regular expression {sel!r}>\n"
            name = self._public.func_std_string
            kept = [label for label in list if search(name(label))]
        elif isinstance(sel, int) and sel >= 0:
            kept = list[:sel]
        elif isinstance(sel, float) and 0 <= sel < 1:
            kept = list[: int(len(list) * sel + 0.5)]
        if len(kept) < len(list):
            msg += f"   List reduced from {len(list)} to {len(kept)} due to restriction <{sel!r}>\n"
        return kept, msg
