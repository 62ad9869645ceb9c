"""Readers' notebooks must keep working, so the public names and signatures are on record.

After adding to the library, run `python tests/test_public_names.py` to extend the record. A line
that disappears from it is a break. A signature may only grow by optional arguments at its end.

A member is listed once, under the first public class that has it. Results are made by the
library, so their attributes are on record and their constructors are not.
"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

from demoglib.lifetable import HazardLaw

RECORD = Path(__file__).with_name("public_names.txt")
PACKAGES = [
    "",
    ".lifetable",
    ".survival",
    ".mortality",
    ".energy",
    ".renewal",
    ".data",
    ".teaching",
]


BUILT_BY_READERS = ("DiscreteHazard", "MortalityFit", "MortalitySurface")


def signature(thing):
    """Names, kinds and defaults, without annotations; nothing for what is not callable."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return ""
    plain = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(thing).parameters.values()
        if p.name != "self"
    ]
    return re.sub(r" at 0x\w+", "", str(inspect.Signature(plain)))


def members(owner):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    names = {name for name in (*dir(owner), *(f.name for f in fields)) if not name.startswith("_")}
    return {name + signature(getattr(owner, name, None)) for name in names}


def is_result(path, owner):
    in_a_part = dataclasses.is_dataclass(owner) and ".teaching." not in path
    return in_a_part and not issubclass(owner, HazardLaw) and owner.__name__ not in BUILT_BY_READERS


def public_names():
    modules = [importlib.import_module(f"demoglib{package}") for package in PACKAGES]
    things = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    for path, thing in things.items():
        if not inspect.isclass(thing) or issubclass(thing, Exception):
            yield path + signature(thing)
            continue
        yield path + ("" if is_result(path, thing) else signature(thing))
        bases = [base for base in thing.__mro__[1:] if base in things.values()]
        yield from (f"{path} is a {base.__name__}" for base in bases)
        yield from (f"{path}.{m}" for m in members(thing).difference(*map(members, bases)))


def test_the_public_names_are_those_on_record():
    now, recorded = set(public_names()), set(RECORD.read_text("utf-8").splitlines())
    assert sorted(recorded - now) == [], "removed or changed: this may break a reader's notebook"
    assert sorted(now - recorded) == [], "new: add them to the record"


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(public_names())) + "\n", encoding="utf-8")
