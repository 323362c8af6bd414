"""Every reader of NumPy files refuses the same damage, in words."""

import io
import zipfile

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated import read_code, read_shots

READERS = {read_code: ["hx", "hz"], read_shots: ["header"], gm.fit_homodyne: ["q", "p"]}


def start_of_a_huge_array():
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**8, 10**8)}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


@pytest.mark.parametrize("read", [read_code, gm.fit_homodyne])
def test_an_array_that_is_cut_short(tmp_path, read):
    (tmp_path / "cut.npy").write_bytes(start_of_a_huge_array())
    with pytest.raises(GKPMBQCError, match=r"cut\.npy is cut short"):
        read(tmp_path / "cut.npy")


@pytest.mark.parametrize("read", READERS)
def test_an_archive_whose_arrays_are_cut_short(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "cut.npz", "w") as archive:
        for key in READERS[read]:
            archive.writestr(f"{key}.npy", start_of_a_huge_array())
    with pytest.raises(GKPMBQCError, match=r"cut\.npz is cut short"):
        read(tmp_path / "cut.npz")


@pytest.mark.parametrize("read", READERS)
def test_an_archive_with_a_password(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "locked.npz", "w") as archive:
        for key in READERS[read]:
            archive.writestr(f"{key}.npy", b"")
            archive.getinfo(f"{key}.npy").flag_bits |= 1  # The flag of an encrypted member.
    with pytest.raises(GKPMBQCError, match=r"locked\.npz.*password"):
        read(tmp_path / "locked.npz")
