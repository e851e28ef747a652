from pathlib import Path

import pytest

import exactlf


@pytest.fixture
def samples():
    return Path(__file__).parents[1] / "samples"


@pytest.fixture
def read(tmp_path):
    """Load text or bytes as a game file of this name."""

    def load(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return exactlf.load(tmp_path / name, **options)

    return load
