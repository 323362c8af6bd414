"""A code reads the same in every form that people save it in, and a bad file is refused by name."""

import numpy as np
import pytest
import scipy.sparse
from ldpc.alist import save_alist

from gkp_mbqc import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.foliated import CSSCode, colour_code, read_code, surface_code

CODE = surface_code(3)
HX, HZ = CODE.x_checks.toarray(), CODE.z_checks.toarray()


def rows(matrix, separator=" ", digits="01"):
    return "\n".join(separator.join(digits[bit] for bit in row) for row in matrix) + "\n"


def mackay_alist(matrix):
    """Columns first, with short lists padded by zeros."""
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    widths = [max(map(len, side)) for side in sides]
    lines = [matrix.shape[::-1], widths, *([len(line) for line in side] for side in sides)]
    for side, width in zip(sides, widths, strict=True):
        lines += [np.pad(line, (0, width - len(line))) for line in side]
    return "\n".join(" ".join(map(str, line)) for line in lines) + "\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="code.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        f"X\n{rows(HX)}Z\n{rows(HZ)}",
        f"# Mine\nHz:\n{rows(HZ, '')}\nHx:\n{rows(HX, '')}".replace("\n", "\r\n"),
        f"X checks,,\n{rows(HX, ',')},,\nZ checks,,\n{rows(HZ, ', ')}",
        f"[X]\n{rows(HX, ';')}[Z]\n{rows(HZ, ';', ['0.0', '1.0'])}",
        f"hx =\n{HX}\nhz =\n{HZ}",
        rows(HX, "", "IX") + rows(HZ, "", "_Z"),
        mackay_alist(HX) + mackay_alist(HZ),
    ],
    ids=["plain", "packed", "commas", "semicolons", "printed", "paulis", "alists"],
)
def test_text_in_many_forms(saved, text, encoding):
    assert read_code(saved(text, encoding=encoding)) == CODE


def test_text_from_savetxt(tmp_path):
    with open(tmp_path / "code.txt", "w") as stream:
        np.savetxt(stream, HX, header="Hx")
        np.savetxt(stream, HZ, header="Hz")
    assert read_code(tmp_path / "code.txt") == CODE


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        (".alist", lambda path, matrix: path.write_text(mackay_alist(matrix))),
        (".alist", save_alist),
        (".npy", np.save),
        (".npz", lambda path, matrix: scipy.sparse.save_npz(path, scipy.sparse.csr_array(matrix))),
        (".txt", np.savetxt),
    ],
    ids=["MacKay", "ldpc", "npy", "sparse", "savetxt"],
)
def test_a_file_for_each_matrix_or_one_for_a_self_dual_code(tmp_path, suffix, write):
    x, z, both = (tmp_path / f"{name}{suffix}" for name in ("x", "z", "both"))
    for path, matrix in ((x, HX), (z, HZ), (both, colour_code(5).x_checks.toarray())):
        write(path, matrix)
    assert read_code(x, z) == CODE != read_code(z, x)
    assert read_code(both) == colour_code(5)


@pytest.mark.parametrize(
    "names", [("hx", "hz"), ("H_X", "H_Z"), ("x_checks", "z_checks"), ("arr_0", "arr_1")]
)
def test_npz(tmp_path, names):
    np.savez_compressed(tmp_path / "code.npz", **{names[1]: HZ.astype(bool), names[0]: HX * 1.0})
    assert read_code(tmp_path / "code.npz") == CODE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no checks"),
        ("X\n1 1 0\nZ\n0 1 1\n", "code.txt: X check 0 and Z check 0.* do not commute"),
        ("X\n11\nZ\n11\n", "no logical qubit"),
        (rows(HX), "taken for both kinds"),
        (f"{rows(HX)}\n{rows(HZ)}", "does not say which kind"),
        (f"X\n{rows(HX)}", "no Z checks"),
        ("1 1 1 1\n1 1 1\n", "line 2: this check has 3 entries"),
        ("0 1 2 3\n", "line 1: '2' is neither"),
        ("1,1,1,1\n#DIV/0!,1,0,0\n", "line 2: '#DIV/0!' is neither"),
        ("1,,1,1\n", "'' is neither"),
        ("1 1 0 0; 0 0 1 1\n", "'1 1 0 0' is neither"),
        ("XZZXI\n", "neither all X nor all Z"),
        (mackay_alist(HX)[:-12], "ends before"),
        ("2 1\n1 2\n1 1\n2\n1\n1\n1 3\n", "numbers from 1 to 2"),
        ("3 2\n1 1\n1 1 0\n1 1\n1\n2\n2\n1\n", "different matrices"),
        ("PK\3\4 cut short", "damaged"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_refused(saved, text, message):
    with pytest.raises(GKPMBQCError, match=message):
        read_code(saved(text))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": HX, "b": HZ}, "holds a, b"),
        ({"hx": HX * 2, "hz": HZ}, "not a matrix of 0 and 1"),
        ({"hx": CODE.x_checks, "hz": CODE.z_checks}, "Python objects, which are never loaded"),
    ],
)
def test_a_bad_npz_is_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "code.npz", **arrays)
    with pytest.raises(GKPMBQCError, match=message):
        read_code(tmp_path / "code.npz")


def test_a_size_past_the_limit_is_refused_before_the_matrix_is_made(saved, tmp_path):
    scipy.sparse.save_npz(tmp_path / "huge.npz", scipy.sparse.coo_array((10**9, 10**9)))
    for path in (saved("900000000 900000000\n3 6\n"), tmp_path / "huge.npz"):
        with pytest.raises(LimitError, match="past the limit of 10,000"):
            read_code(path)


def test_two_files_in_the_wrong_order_are_refused(saved):
    z, x = saved(f"Z\n{rows(HZ)}", "z.txt"), saved(f"X\n{rows(HX)}", "x.txt")
    assert read_code(x, z) == CSSCode(HX, HZ)
    with pytest.raises(GKPMBQCError, match="holds Z checks, where the X"):
        read_code(z, x)
