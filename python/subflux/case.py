"""Cases, and Python's values in the case format."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from numbers import Integral, Real

import numpy as np

from . import _native

# No function of an expression begins with a capital, but a table's name may.
_VARIANT = re.compile(r"\s*([A-Z]\w*)\s*\(.*\)\s*", re.DOTALL)
_WITH_FIELDS = frozenset(_native.variants_with_data())


class Variant:
    """A named value of the case format: `Variant("Dgsem", degree=5)` is `Dgsem(degree: 5)`."""

    def __init__(self, name: str, /, *arguments: object, **fields: object) -> None:
        if not name.isidentifier():
            raise _native.InputError(f"{name!r} is not a name")
        items = [_spell(value) for value in arguments] + [f"{key}: {_spell(value)}" for key, value in fields.items()]
        self._text = f"{name}({', '.join(items)})" if items else name

    def __repr__(self) -> str:
        return self._text


def _quote(text: str) -> str:
    return '"' + re.sub(r'[\\"\x00-\x1f]', lambda match: f"\\u{{{ord(match[0]):x}}}", text) + '"'


def _spell(value: object) -> str:
    """A value as the case format spells it."""
    if value is None or isinstance(value, Variant):
        return repr(value)
    if isinstance(value, (bool, np.bool_)):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        if not np.isfinite(float(value)):
            raise _native.InputError(f"a case takes finite numbers, not {value}")
        return repr(float(value))
    if isinstance(value, str):
        variant = _VARIANT.fullmatch(value)
        return value if variant and variant[1] in _WITH_FIELDS else _quote(value)
    if isinstance(value, os.PathLike):
        return _quote(os.fspath(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_quote(str(key))}: {_spell(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, np.ndarray):
        return _spell(value.tolist())
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(_spell, value)) + "]"
    raise _native.InputError(f"a case cannot hold {value!r}, of type {type(value).__name__}")


def _assignments(overrides: Mapping[str, object] | None) -> list[str]:
    return [f"{path}={_spell(value)}" for path, value in (overrides or {}).items()]


class Case:
    """Everything that defines a run. It is checked as it is made, and never changes.

    The keywords are the fields of a case file. Numbers, lists, dictionaries, `None` and paths stand for themselves, and a
    string for an expression or a name. A value with fields of its own is a `Variant`, or its text, such as
    `"Euler(gamma: 1.4)"`. A mistake raises `InputError`.
    """

    def __init__(self, **fields: object) -> None:
        lines = "".join(f"    {name}: {_spell(value)},\n" for name, value in fields.items())
        self._native = _native.Case.parse(f"(\n{lines})")

    @classmethod
    def _wrap(cls, native: _native.Case) -> Case:
        case = cls.__new__(cls)
        case._native = native
        return case

    @classmethod
    def load(cls, source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Case:
        """A case file, or the built-in case of that name. The overrides map paths to values, as `--set` does."""
        return cls._wrap(_native.Case.load(source, _assignments(overrides)))

    @classmethod
    def parse(cls, text: str, overrides: Mapping[str, object] | None = None) -> Case:
        """The text of a case file."""
        case = cls._wrap(_native.Case.parse(text))
        return case.replace(overrides) if overrides else case

    def replace(self, overrides: Mapping[str, object]) -> Case:
        """This case with further overrides."""
        return self._wrap(self._native.overridden(_assignments(overrides)))

    @property
    def end(self) -> float:
        """The final time."""
        return self._native.end()

    def __str__(self) -> str:
        """The text of a file that loads from any folder."""
        return self._native.text()

    def __repr__(self) -> str:
        return f"Case.parse({str(self)!r})"

    def __reduce__(self) -> tuple[Callable[[str], Case], tuple[str]]:
        return Case.parse, (str(self),)
