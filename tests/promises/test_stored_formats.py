"""Files stored by a release keep opening. Each format's own tests check what its samples hold."""

import re

import cirq
import numpy as np
import pytest

import cirq_gkp_mbqc  # noqa: F401  (teaches Cirq our classes)
import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import read_shots
from gkp_mbqc.fault_tolerance.passive import read_optics
from tests.promises import listing

READERS = {
    "pattern": gm.Pattern.load,
    "block circuit": gm.fault_tolerance.read_circuit,
    "sweep": gm.read_sweep,
    "calibration": gm.studies.read_calibration,
    "Cirq objects": cirq.read_json,
    "machine": gm.read_machine,
    "analog shots": read_shots,
    "optics": read_optics,
}
VERSION = re.compile(
    r'(?:(?<=^VERSION )|(?<=^version =)|(?<="version":)|(?<=gkp-mbqc-sweep-v)) ?(\d+)'
)
every_format = pytest.mark.parametrize("kind", listing.SAMPLES)


def versioned_text(file):
    return str(np.load(file)["header"]) if file.suffix == ".npz" else file.read_text()


def by_version(kind):
    return {
        int(VERSION.search(versioned_text(f))[1]): f for f in listing.samples(listing.ROOT, kind)
    }


@every_format
@pytest.mark.filterwarnings("error::gkp_mbqc.studies.SweepWarning")
def test_every_version_has_a_sample_that_opens(kind):
    versions = sorted(by_version(kind))
    assert versions == list(range(1, max(versions) + 1))
    for file in listing.samples(listing.ROOT, kind):
        assert READERS[kind](file)


@every_format
def test_the_version_after_the_last_sample_is_unknown(kind, tmp_path):
    """So a format cannot gain a version without gaining a sample."""
    newest, sample = max(by_version(kind).items())
    later = tmp_path / sample.name
    text = VERSION.sub(str(newest + 1), versioned_text(sample))
    if sample.suffix == ".npz":
        np.savez(later, **{**np.load(sample), "header": text})
    else:
        later.write_text(text)
    with pytest.raises(gm.GKPMBQCError, match=r"(?i)upgrade|update|newer"):
        READERS[kind](later)
