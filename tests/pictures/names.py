"""A game whose every name would be markup somewhere."""

from exactlf import Game, Move

NAMES = ['<b>"x"</b>', r"\N\G\l", "a&amp;b]>", "$\\oops$", "[red]\x1b[2J\n", ""]


def awkward_game():
    first, second, lead, other, follow, empty = NAMES
    moves = [
        Move(first, lead, follow, second, (1, 1)),
        Move(first, lead, empty, second),
        Move(first, other, follow, {second: "1/2", empty: "1/2"}),
        Move(first, other, empty, empty),
        Move(second, lead, follow, empty, (1, 0)),
    ]
    return Game(moves, first, [empty], 2, name=first + other)
