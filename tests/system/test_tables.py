from exactlf.system.tables import aligned


def test_columns_line_up_as_a_terminal_shows_them():
    rows = [["防御", "1"], ["e\u0301", "22"], ["short"]]
    assert aligned(rows) == ["防御   1", "e\u0301      22", "short"]
    assert aligned([["a", "1"], ["bb"]], right=True, least=3) == ["  a    1", " bb"]
