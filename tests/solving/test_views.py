import pickle
from fractions import Fraction
from xml.etree import ElementTree

import certify
import exactlf
import games
from exactlf.errors import printable
from exactlf.solving.result import result_text
from tests.pictures.names import NAMES, awkward_game


def rows(item):
    tree = ElementTree.fromstring(item._repr_html_())
    assert {element.tag for element in tree.iter()} <= {"div", "table", "caption", "tr", "th", "td"}
    return [[cell.text or "" for cell in row] for row in tree.iter("tr")]


def test_the_views_show_the_moves_the_mix_and_the_value():
    result = exactlf.solve(games.centipede(4))
    assert ["s3", "take", "wait", "3, 1", "end"] in rows(result.game)
    assert "take 2/3, continue 1/3" in [row[1] for row in rows(result.policy)]
    assert ["value", "8/3 (2.666667), certified"] in rows(result)


def test_names_stay_text_in_html_and_the_terminal():
    result = exactlf.solve(awkward_game())
    assert {cell for row in rows(result.game) for cell in row} >= set(map(printable, NAMES))
    for item in (result, result.policy):
        assert any(NAMES[0] in cell for row in rows(item) for cell in row)
    assert "\x1b" not in result_text(result) + repr(result.game)
    assert printable(NAMES[4]) in result_text(result)


def test_large_objects_have_short_views():
    result = exactlf.solve(games.centipede(60))
    assert ["and 100 more"] in rows(result.game)
    for item in (result, result.game, result.policy):
        assert len(repr(item)) < 100 and len(rows(item)) < 50


def test_games_policies_and_results_pickle():
    huge = Fraction(10**5000 + 1, 3)
    result = exactlf.solve(games.wages(profit=huge))
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.game, copy.policy) == (result, result.game, result.policy)
    assert certify.check(copy.certificate).lower == exactlf.evaluate(copy.game, copy.policy).leader
    assert copy.lower == huge
    assert pickle.loads(pickle.dumps(exactlf.Interrupted(result))).result == result
