"""A file as a list of statements, and the header that some of them make up."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from exactlf.arithmetic.numbers import rational, short_text
from exactlf.arithmetic.probabilities import distribution
from exactlf.errors import InputError, place, quoted, suggestion
from exactlf.formats.limits import MAX_MOVES, MAX_NAMES, check_limit

_WORD = re.compile(r'"[^"]*"|#.*|[^\s:"#]+|[:"]')
_SPELLINGS = {"value": "values", "start include": "start", "start exclude": "start"}
_HEADER = ("agents", "discount", "values", "states", "start", "actions", "observations")
_TABLES = ("T", "O", "R")
_SIGNS = {"reward": 1, "rewards": 1, "cost": -1, "costs": -1}


class Quoted(str):
    """A word in quotation marks. A numeral so written is a name, and never a count or an index."""

    __slots__ = ()


class Statement(NamedTuple):
    """`keyword: field : ... : field`, and the lines without a colon that follow it."""

    line: int
    keyword: str
    fields: list[list[str]]
    below: list[list[str]]

    @property
    def words(self) -> list[str]:
        """All that follows the last colon."""
        return [word for line in (self.fields[-1], *self.below) for word in line]


def statements(text: str) -> list[Statement]:
    found: list[Statement] = []
    for number, line in enumerate(text.split("\n"), 1):
        if '"' in line:
            fields = _quoted_fields(line, number)
        else:
            fields = [field.split() for field in line.partition("#")[0].split(":")]
        if len(fields) > 1 and found and found[-1].keyword == "start" and fields[0][1:]:
            fields = _without_start_vector(fields, found[-1])
        if len(fields) > 1:
            found.append(Statement(number, " ".join(fields[0]), fields[1:], []))
        elif fields[0] and found:
            found[-1].below.append(fields[0])
        elif fields[0]:
            with place(f"line {number}"):
                raise InputError(f"expected a line such as 'agents: 2', not {quoted(line)}")
    return found


def _without_start_vector(fields: list[list[str]], start: Statement) -> list[list[str]]:
    """SDM'Studio's exporter writes `actions:` at the end of the line of the start vector."""
    *vector, keyword = fields[0]
    if keyword != "actions":
        return fields
    start.below.append(vector)
    return [[keyword], *fields[1:]]


def _quoted_fields(line: str, number: int) -> list[list[str]]:
    fields: list[list[str]] = [[]]
    for word in _WORD.findall(line):
        if word == '"':
            with place(f"line {number}"):
                raise InputError("a quotation mark is not closed")
        if word == ":":
            fields.append([])
        elif word[0] != "#":
            fields[-1].append(Quoted(word[1:-1]) if word[0] == '"' else word)
    return fields


class Names:
    """A list from the header, given as a count or as names. Lines refer to it by name or index."""

    def __init__(self, words: Sequence[str], what: str) -> None:
        if len(words) == 1 and _is_numeral(words[0]) and (count := int(rational(words[0]))):
            check_limit(count, MAX_NAMES, f"{what}s")
            words = [str(i) for i in range(count)]
        if not words:
            raise InputError(f"no {what} is listed; give a count or names")
        check_limit(len(words), MAX_NAMES, f"{what}s")
        self.names, self.what = [str(word) for word in words], what
        self._by_name: dict[str, int] = {}
        for index, name in enumerate(words):
            if name == "*":
                raise InputError(f"'*' stands for every {what}, so it cannot name one")
            if self._by_name.setdefault(name, index) != index:
                raise InputError(f"the {what} {quoted(name)} is listed twice")
        # A bare numeral is an index, unless the list itself has bare names such as 1 2 3.
        self._by_bare_word = self._by_name
        if all(name == str(i) for i, name in enumerate(words) if _is_numeral(name)):
            self._by_bare_word = {w: i for w, i in self._by_name.items() if not _is_numeral(str(w))}
            self._by_bare_word |= {str(i): i for i in range(len(words))}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, word: str) -> bool:
        return word in (self._by_name if isinstance(word, Quoted) else self._by_bare_word)

    def index(self, word: str) -> int:
        if word in self:
            return (self._by_name if isinstance(word, Quoted) else self._by_bare_word)[word]
        if word in self._by_name or word in self._by_bare_word:
            hint = "; a numeral in quotation marks is a name, and a bare one an index from 0"
        else:
            hint = suggestion(word, self.names) or f"; the list is {quoted(' '.join(self.names))}"
        raise InputError(f"there is no {self.what} {quoted(word)}{hint}")


def select(words: Sequence[str], lists: Sequence[Names]) -> tuple[int | None, ...]:
    """What a field picks from one list, or from one list for each player. None stands for `*`."""
    if len(words) == len(lists):
        return tuple([None if w == "*" else x.index(w) for w, x in zip(words, lists, strict=True)])
    what, shown = lists[0].what, quoted(" ".join(words))
    if len(lists) == 1:
        raise InputError(f"expected one {what}, not {shown}; a colon may be missing")
    if list(words) == ["*"]:
        return None, None
    count = len(lists[0]) * len(lists[1])
    if len(words) == 1 and _is_numeral(words[0]) and (index := int(rational(words[0]))) < count:
        return divmod(index, len(lists[1]))
    raise InputError(
        f"{shown} is no joint {what}; give one {what} for each player, '*', "
        f"or an index below {count}"
    )


class Header:
    """The declarations, in any order. The observations are read only when they are needed."""

    def __init__(self, found: Sequence[Statement]) -> None:
        self._entries: dict[str, Statement] = {}
        for statement in found:
            if statement.keyword not in _TABLES:
                with place(f"line {statement.line}"):
                    self._add(statement)
        with place(self._line("agents")):
            self.agents = Names(self._entries["agents"].words, "agent")
            if (players := len(self.agents)) != 2:
                raise InputError(f"exactlf solves games of two players, and this has {players}")
        with place(self._line("discount")):
            self.discount = rational(" ".join(self._entries["discount"].words))
            if not 0 <= self.discount <= 1:
                raise InputError(f"the discount is {short_text(self.discount)}, outside [0, 1]")
        with place(self._line("values")):
            kind = " ".join(self._entries["values"].words)
            if kind not in _SIGNS:
                raise InputError(f"the values are {quoted(kind)}, not 'reward' or 'cost'")
            self.sign = _SIGNS[kind]
        with place(self._line("states")):
            self.states = Names(self._entries["states"].words, "state")
        self.actions = self._for_each_player("actions")
        moves = len(self.states) * len(self.actions[0]) * len(self.actions[1])
        check_limit(moves, MAX_MOVES, "moves")
        with place(self._line("start")), place("start"):
            self.start = self._start(self._entries["start"])

    @cached_property
    def observations(self) -> tuple[Names, Names]:
        first, second = self._for_each_player("observations")
        check_limit(len(first) * len(second), MAX_NAMES, "joint observations")
        return first, second

    def _add(self, statement: Statement) -> None:
        key = _SPELLINGS.get(statement.keyword, statement.keyword)
        if key not in _HEADER:
            known = (*_HEADER, *_TABLES)
            hint = suggestion(key, known) or f"; the keywords are {', '.join(known)}"
            raise InputError(f"unknown keyword {quoted(key)}{hint}")
        if key in self._entries:
            raise InputError(f"{key} was given on line {self._entries[key].line}; keep one")
        if len(statement.fields) > 1:
            raise InputError(f"a second colon follows {key}; give each entry its own line")
        self._entries[key] = statement

    def _line(self, key: str) -> str:
        if key not in self._entries:
            raise InputError(f"the header has no '{key}:' line")
        return f"line {self._entries[key].line}"

    def _for_each_player(self, key: str) -> tuple[Names, Names]:
        with place(self._line(key)):
            statement = self._entries[key]
            lines = [line for line in (*statement.fields, *statement.below) if line]
            if len(lines) != 2:
                raise InputError(f"{key} needs one line for each of two players, not {len(lines)}")
            return Names(lines[0], key[:-1]), Names(lines[1], key[:-1])

    def _start(self, statement: Statement) -> dict[str, Fraction]:
        words, names = statement.words, self.states.names
        if statement.keyword != "start":
            listed = {self.states.index(word) for word in words}
            wanted = statement.keyword == "start include"
            chosen = [name for i, name in enumerate(names) if (i in listed) == wanted]
            if not chosen:
                raise InputError("no state is left to start in")
        elif words == ["uniform"]:
            chosen = names
        elif len(words) == 1 and (len(names) > 1 or words[0] in self.states):
            chosen = [names[self.states.index(words[0])]]
        elif len(words) == len(names):
            return distribution(dict(zip(names, words, strict=True)), tell=False)
        else:
            raise InputError(
                f"expected {len(names)} probabilities, one state or 'uniform', "
                f"not {len(words)} words"
            )
        return dict.fromkeys(chosen, Fraction(1, len(chosen)))


def _is_numeral(word: str) -> bool:
    """Whether a word is bare, and all digits."""
    return word.isascii() and word.isdecimal() and not isinstance(word, Quoted)
