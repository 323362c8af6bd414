"""The README's example for Qualtran. Its fence is `py`, so that tests/test_docs.py passes it by."""

import re
from pathlib import Path

import pytest

pytest.importorskip("qualtran")

README = Path(__file__).parents[2] / "README.md"


def test_the_readme_compares_architectures_for_a_bloq(capsys):
    (example,) = re.findall(r"^```py\n(.*?)^```", README.read_text(encoding="utf-8"), re.M | re.S)
    exec(example, {})
    billed = re.findall(r"^(\w+) +(?:level|distance) \d+ ", capsys.readouterr().out, re.M)
    assert {"passive", "surface"} <= set(billed)
