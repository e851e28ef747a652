"""KEY=VALUE words from the command line, as keyword arguments of a family or a method."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

from exactlf.arithmetic.numbers import rational
from exactlf.errors import InputError, place, quoted, suggestion
from exactlf.system.documents import parse_json

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def split_words(words: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals or not key:
            raise InputError(f"{quoted(word)} is not of the form KEY=VALUE")
        pairs[key] = value
    return pairs


def defaults(function: Callable[..., object]) -> dict[str, Any]:
    """The parameters of a function that have a default, which are the ones that users may set."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


def bind(function: Callable[..., object], given: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments for `function`. A string is read as the type of the default it replaces."""
    known, bound = defaults(function), {}
    for word, value in given.items():
        key = word.replace("-", "_")
        if key not in known:
            hint = suggestion(key, known) or f"; it takes {', '.join(known) or 'none'}"
            raise InputError(f"unknown parameter {quoted(word)}{hint}")
        with place(f"parameter {word}"):
            bound[key] = _read(value, known[key]) if isinstance(value, str) else value
    return bound


def _read(text: str, default: object) -> object:
    if isinstance(default, bool):
        if text.lower() not in _SWITCHES:
            raise InputError(f"{quoted(text)} is not true or false")
        return _SWITCHES[text.lower()]
    if isinstance(default, int | Fraction) and text != "inf":
        number = rational(text)
        return int(number) if number.denominator == 1 else number
    if not isinstance(default, str) and text.lstrip().startswith(("[", "{")):
        return parse_json(text)
    return text
