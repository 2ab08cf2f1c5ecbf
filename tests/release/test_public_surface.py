"""Whatever surface.txt lists is promised to every later release. Add to it; never take away."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import everycall
from support.commands import verb

VERBS = ["run", "report", "view", "diff", "merge", "export", "browse", "attach", "top"]


def describe(name, value):
    if not inspect.isfunction(value):
        return name
    signature = inspect.signature(value)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return name + str(inspect.Signature(parameters))


def members(name, kind):
    fields = (
        {each.name for each in dataclasses.fields(kind)}
        if dataclasses.is_dataclass(kind)
        else set()
    )
    for base in kind.__mro__:
        if base.__module__.startswith("everycall"):
            fields |= {each for each in vars(base) if not each.startswith("_")}
    if name.endswith(("Profile", "Stats")) and not dataclasses.is_dataclass(kind):
        yield describe(name, kind.__init__)
    for field in sorted(each for each in fields if not each.startswith("_")):
        yield describe(f"{name}.{field}", getattr(kind, field, None))


def surface():
    found = pkgutil.iter_modules(everycall.__path__, "everycall.")
    for module in ["everycall", *(each.name for each in found if "._" not in each.name)]:
        for name in importlib.import_module(module).__all__:
            value = getattr(importlib.import_module(module), name)
            is_described_here = inspect.isclass(value) and value.__module__ == module
            yield describe(f"{module}.{name}", value)
            yield from members(f"{module}.{name}", value) if is_described_here else ()
    for name in VERBS:
        flags = re.findall(
            r"(?<![\w-])--?[a-z][a-z-]*",
            " ".join(re.findall(r"(?m)^  -.*?(?:  |$)", verb(name, "--help")[0])),
        )
        yield from (f"everycall {name} {flag}" for flag in sorted(set(flags)))


def is_kept(promise, present):
    """A signature may gain arguments at its end, if they have defaults."""
    start = promise.removesuffix(")")
    gained = re.compile(re.escape(start) + r"(, (\*|\w+=[^,]+))+\)")
    return promise in present or (start != promise and any(map(gained.fullmatch, present)))


def test_only_optional_arguments_may_be_added():
    assert is_kept("f(a)", ["f(a, *, b=1)"])
    assert not is_kept("f(a)", ["f(a, b)", "f(b, a)", "f()"])


def test_the_public_surface_is_the_promised_one():
    promised = Path(__file__).with_name("surface.txt").read_text().splitlines()
    present = list(surface())
    assert [each for each in promised if not is_kept(each, present)] == []
    assert [each for each in present if each not in promised] == []
