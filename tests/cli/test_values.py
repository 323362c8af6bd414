import json
import warnings
from typing import get_type_hints

import pytest

import gkp_mbqc as gm
from gkp_mbqc import _values as values
from gkp_mbqc.cli.main import app
from tests.cli.support import TOFFOLI


def squeezings(text):
    return values.read_squeezings("--squeezing", text)


def levels(text):
    return values.read_counts("--levels", text, "1,2,3")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("read", "texts", "expected"),
    [
        (values.read_count, "1400|1,400|1 400|1\u202f400|1'400|1_400|1.4k|1.400e3|1400.0", 1400),
        (values.read_count, "6.5e9|6.5E+09|6,500,000,000|6.500.000.000|6.5x10^9|6.5G", 65 * 10**8),
        (values.read_count, "1.2345678901234567891e19", 12345678901234567891),
        (values.read_count, "10^6|10**6|1M", 10**6),
        (values.read_real, "1400.5|1,400.5|1 400.5", 1400.5),
        (values.read_real, "1.400|1.4", 1.4),
        (values.read_decibels, "12.5|12.5 dB|12.5db|12.5\u00a0DB", 12.5),
        (values.read_fraction, "0.007|0.7%|0.7 %|0,7%|0,007|7e\u22123|7\u00d710^-3", 0.007),
        (values.read_name, "odd_even|odd-even|Odd-Even|ODD EVEN", "odd_even"),
        (values.read_name, "-I", "-i"),
        (values.read_name, "Lean, L0 = 2", "lean,l0=2"),
        (levels, "1,2,3|1:3|1-3|1..3|1 to 3|1, 2, 3|1 2 3|[1, 2, 3]|1;2;3|1,2:3", [1, 2, 3]),
        (squeezings, "7,8,9|7:9:1|7 dB, 8 dB, 9 dB|7,8,9 dB|7 8 9|7-9:1|7dB:9dB:1dB", [7, 8, 9]),
        (squeezings, "12, 5|12.0,5|12;5|12 5", [12, 5]),
        (squeezings, "15,10,5", [15, 10, 5]),
        (squeezings, "12,10", [12, 10]),
        (squeezings, "9,12", [9, 12]),
        (squeezings, "15,20,25", [15, 20, 25]),
        (squeezings, "9.5,8", [9.5, 8]),
    ],
)
def test_spellings_of_one_value(read, texts, expected):
    for text in texts.split("|"):
        assert read(text) == expected, text


@pytest.mark.parametrize(
    ("read", "text", "advice"),
    [
        (values.read_count, "1.400", r"Write 1400\.$"),
        (values.read_count, "1.000", r"Write 1000 or 1\.$"),
        (values.read_count, "6,5e9", "6.5e9"),
        (values.read_count, "1,400k", "1400k or 1.4k"),
        (values.read_count, "2.5", "not a whole number"),
        (values.read_count, "1e9999", "smaller number"),
        (values.read_count, "1,2", "Cannot read"),
        (values.read_count, "14,00,0", "Cannot read"),
        (values.read_count, "10\u2076", "Cannot read"),
        (values.read_count, "5%", "Cannot read"),
        (values.read_count, "", "Cannot read"),
        (values.read_real, "1,400", "1400 or 1.4"),
        (values.read_decibels, "12,5 dB", "12.5"),
        (values.read_decibels, "12%", "Cannot read"),
        (values.read_fraction, "1,5%", "1.5"),
        (values.read_fraction, "1 dB", "Cannot read"),
        (squeezings, "12,5", 'Write 12.5 for decimals, or "12, 5"'),
        (squeezings, "12,5 dB", "Write 12.5 "),
        (squeezings, "9,8", "Write 9.8 "),
        (squeezings, "12,0", "Write 12.0 "),
        (squeezings, "9,25", "Write 9.25 "),
        (squeezings, "9,75", "Write 9.75 "),
        (squeezings, "10,125", "Write 10.125 "),
        (squeezings, "9,6, 10,4", "Write 9.6,10.4 "),
        (squeezings, "9,5;10,5", "Write 9.5,10.5 "),
        (squeezings, "9,9,5,10", "Write 9,9.5,10 "),
        (squeezings, "7:12:1,5", "Write 7:12:1.5 "),
        (squeezings, "7,5:9:1", "Write 7.5:9:1 "),
        (squeezings, "7:9:0,5", "Write 7:9:0.5 "),
        (squeezings, "7:9:0,2", "Write 7:9:0.2 "),
        (squeezings, "9-12", "such as 9:12:1"),
        (squeezings, "9:0.5:12", "last a step"),
    ],
)
def test_an_ambiguous_or_wrong_value_is_told_the_right_form(read, text, advice):
    with pytest.raises(gm.GKPMBQCError, match=advice):
        read(text)


@pytest.mark.parametrize(("text", "expected"), [("7,8", [7, 8]), ("8,10,9", [8, 10, 9])])
def test_a_likely_list_is_taken_but_not_in_silence(text, expected):
    with pytest.warns(UserWarning, match="read as the list"):
        assert squeezings(text) == expected


def test_no_squeezing_with_a_decimal_comma_passes_in_silence():
    fractions = [*range(10), 25, 75, "05"]
    for text in (f"{whole},{fraction}" for whole in range(3, 41) for fraction in fractions):
        with warnings.catch_warnings(), pytest.raises((UserWarning, gm.GKPMBQCError)):
            warnings.simplefilter("error")
            squeezings(text)


def test_no_option_is_left_to_the_plain_parsers_of_numbers():
    numeric = [
        (command.callback.__name__, name, hint.__metadata__[0].parser)
        for command in app.registered_commands
        for name, hint in get_type_hints(command.callback, include_extras=True).items()
        if name not in ("return", "context", "_of_estimate")
        and hint.__origin__ in (int, float, int | None, float | None)
    ]
    assert len(numeric) > 30 and [option for option in numeric if option[2] is None] == []


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        (
            "estimate --wires 1400 --layers 6500000000 --squeezing 14 --failure 0.01 "
            "--design compact --network odd_even --protocol practical,l0=4",
            "estimate --wires 1,400 --layers 6.5e9 --squeezing 14 dB --failure 1% "
            "--design Compact --network odd-even --protocol Practical,L0=4",
        ),
        (
            "blocks plus_once --shots 2000 --noise 0.01 --seed 1000",
            "blocks Plus-Once --shots 2k --noise 1 % --seed 1,000",
        ),
    ],
)
def test_commands_give_the_same_for_typed_values(command, plain, typed):
    status, printed, _ = command(*plain.split(), "--json")
    assert status == 0 and json.loads(printed)
    assert command(*typed.split(), "--json")[1] == printed


def test_a_refusal_names_the_option_and_the_right_form(command):
    status, printed, errors = command("run", TOFFOLI, "--squeezing", "12,5")
    assert (status, printed) == (2, "") and "squeezing" in errors and "12.5" in errors


def test_version_and_short_help(command):
    assert command("--version") == (0, f"gkp-mbqc {gm.__version__}\n", "")
    for words in ([], ["threshold"]):
        assert command(*words, "-h") == command(*words, "--help")
        assert command(*words, "-h")[0] == 0
