import json

import pytest

SURFACE = "threshold --protocol surface --squeezing 11 --shots 200 --workers 1 --seed 1"


def test_the_surface_code_is_swept_by_distance(command):
    status, printed, _ = command(*f"{SURFACE} --distances 3,5 --json".split())
    assert status == 0 and [point["distance"] for point in json.loads(printed)["points"]] == [3, 5]
    status, printed, _ = command(*f"{SURFACE} --loss switch=1%".split())
    assert status == 0 and "distance" in printed and "level" not in printed
    assert "a block of d rounds" in printed and "do not apply" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{SURFACE} --levels 3", "Use --distances"),
        (f"{SURFACE} --distances 3.5", "--distances takes whole numbers"),
        (f"{SURFACE} --set l0=2", "no option 'l0'"),
        ("threshold --distances 3,5", "or --protocol surface"),
        ("threshold a.csv --distances 3", "only merged"),
    ],
)
def test_an_option_of_another_architecture_is_refused(command, arguments, message):
    status, printed, errors = command(*arguments.split())
    assert status and not printed and message in " ".join(errors.split())
