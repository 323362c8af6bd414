"""The page of results, and the README's table, are what docs/make_results.py gives today."""

import math
import re
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?)")
REMEDY = "Run python docs/make_results.py."


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(Path(__file__).parents[1] / "docs" / "make_results.py"))


def last_digit(text):
    """What the last digit of a number is worth. A whole number's final zeros are no digits."""
    number = Decimal(text)
    return 10.0 ** (number if "." in text else number.normalize()).as_tuple().exponent


def could_round_apart(first, second):
    """Whether two processors might print one figure in these two ways."""
    texts = [text.replace(",", "") for text in (first, second)]
    a, b = map(float, texts)
    return abs(a - b) <= 1.001 * min(map(last_digit, texts)) and math.isclose(a, b, rel_tol=0.1)


def agree(first, second):
    ours, theirs = NUMBER.split(first), NUMBER.split(second)
    return ours[::2] == theirs[::2] and all(map(could_round_apart, ours[1::2], theirs[1::2]))


def check_lines(written, current):
    for old, new in zip(written.splitlines(), current.splitlines(), strict=False):
        assert agree(old, new), f"{REMEDY}\nWritten: {old}\nCurrent: {new}"
    assert written.count("\n") == current.count("\n"), REMEDY


def test_the_page_of_results_is_current(script):
    check_lines(script["PAGE"].read_text(encoding="utf-8"), script["page"]())


def test_the_table_in_the_readme_is_current(script):
    (written,) = script["HEADLINE"].findall(script["README"].read_text(encoding="utf-8"))
    check_lines(written, script["headline"]())


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("9.9e+16 states", "1.0e+17 states", True),
        ("53,200 at 14.73 dB", "53,300 at 14.74 dB", True),
        ("1.3e+17 states", "1.5e+17 states", False),
        ("1.3e+17 states", "1.3e+18 states", False),
        ("14.73 dB", "14.8 dB", False),
        ("level 3", "level 4", False),
        ("1.5 hours", "1.5 days", False),
    ],
)
def test_only_a_last_digit_may_differ(first, second, same):
    assert agree(first, second) == same
