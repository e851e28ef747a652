"""`python -m certify`, where no other package can be imported."""

import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import certify

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def run(tmp_path):
    shutil.copytree(Path(certify.__file__).parent, tmp_path / "certify")

    def run(*arguments):
        command = [sys.executable, "-S", "-E", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)

    return run


def test_the_checker_needs_only_the_standard_library(run):
    assert "No module named" in run("-c", "import exactlf").stderr
    assert "No module named" in run("-c", "import flint").stderr
    done = run("-m", "certify", SAMPLES / "certificate-1" / "closing-trap.json")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("accepted: ") and "is exactly 80/11" in done.stdout
    assert run("-m", "certify", SAMPLES / "filter-1.json").returncode == 0


def test_a_false_certificate_exits_1_with_the_step_that_fails(run, tmp_path):
    text = (SAMPLES / "certificate-1" / "closing-trap.json").read_text()
    (tmp_path / "false.json").write_text(text.replace('"upper": "80/11"', '"upper": "20/3"'))
    done = run("-m", "certify", "false.json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == "rejected: proof: it gives the upper bound 80/11, not 20/3\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["missing.json"], 2, "missing.json: cannot be read"),
        ([SAMPLES / "filter-1.json", "--time-limit", "nan"], 2, "a positive number"),
        ([SAMPLES / "filter-1.json", "--time-limit", "1e-9"], 2, "ran out of time; this neither"),
    ],
)
def test_what_was_not_checked_is_not_accepted(run, arguments, status, message):
    done = run("-m", "certify", *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_long_value_is_given_as_a_decimal_with_its_digits_and_bounds_are_rounded_outward():
    def line(lower, upper):
        return str(certify.Claim(1, "history", False, lower, upper, Fraction(0)))

    near_one, huge = 1 + Fraction(1, 3 * 10**90), Fraction(10**181 + 1, 3 * 10**90)
    assert "is exactly ~1.0000000000000000000 (91 digits over 91);" in line(near_one, near_one)
    assert "is exactly ~3.3333333333333333333e+90 (182 digits over 91);" in line(huge, huge)
    assert "is exactly ~-1.0000000000000000000e+80 (81 digits);" in line(*[Fraction(-(10**80))] * 2)
    assert (
        "between ~-1.0000000000000000001 (91 digits over 91) and ~1.0000000000000000001 (91"
    ) in line(-near_one, near_one)
