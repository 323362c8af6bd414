"""Every form of the same values gives the same fit, and a doubtful form gives none."""

import math

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.machine.laboratory import _readings, _tables
from tests.combs import plus

VALUES = {name: x.round(5) for name, x in plus(np.random.default_rng(2), count=300).items()}
Q, P = VALUES["q"], VALUES["p"]


@pytest.fixture(autouse=True, params=["short", "long"])
def _both_readers(monkeypatch, request):
    if request.param == "long":
        monkeypatch.setattr(_tables, "_SHORT_CHARACTERS", 0)
    monkeypatch.setattr(_tables, "_BLOCK_CHARACTERS", 700)


def rows(form="{q},{p}"):
    return "".join(
        form.format(q=q, p=p, n=n) + "\n" for n, (q, p) in enumerate(zip(Q, P, strict=True))
    )


def commas(text):
    return text.replace(".", ",")


def read(folder, text, encoding="utf-8"):
    (folder / "lab.csv").write_bytes(text.encode(encoding))
    return gm.fit_homodyne(folder / "lab.csv")


def same(fit, q=Q, p=P):
    expected = gm.fit_homodyne(q=q, p=p)
    found = (fit.q.count, fit.p.count, fit.q.db, fit.p.db)
    return found == pytest.approx((len(q), len(p), expected.q.db, expected.p.db), abs=2e-3)


TABLES = {
    "clean": "q,p\n" + rows(),
    "no header": rows(),
    "savetxt": "# q p\n" + rows("{q:.18e} {p:.18e}"),
    "other order": "shot,P,Q,remark\n" + rows("{n},{p},{q},fine"),
    "semicolons": "sep=;\nRun 3: q, p of a GKP state;\n;\nq;p\n" + commas(rows("{q};{p}\n;")),
    "tabs": "q (a.u.)\tp [a.u.]\t\r\n" + commas(rows("{q}\t{p}\t\r")),
    "quotes": '"q","p"\n' + commas(rows('"{q}","{p}"')),
    "a row of units": "Rate,1e6\nX quadrature,P quadrature\nV,V\n" + rows(),
    "spaces": "  q (V)   p (V)\n" + rows("{q:10.5f} {p:10.5f}"),
    "remarks": "q,p\n# both q and p, in turn, as usual\n" + rows("{q},{p}\n# ok") + "The end\n",
    "header again": "q,p\n" + rows("{q},{p}\nq,p"),
    "typeset minus": "q,p\n" + rows().replace("-", "\u2212"),
    "one in a row": "q,p\n" + rows("{q},\n,{p}"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_reads_like_the_arrays(tmp_path, name):
    assert same(read(tmp_path, TABLES[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_reads(tmp_path, encoding):
    assert same(read(tmp_path, "Me\u00dfreihe\n" + TABLES["tabs"], encoding))


@pytest.mark.parametrize("gap", [",", "", ",NaN", ",#N/A"])
def test_the_columns_may_differ_in_length(tmp_path, gap):
    lines = [f"{q},{p}" for q, p in zip(Q[:150], P[:150], strict=True)] + [
        f"{q}{gap}" for q in Q[150:]
    ]
    assert same(read(tmp_path, "\n".join(["q,p", *lines])), p=P[:150])


@pytest.mark.parametrize(
    ("header", "phases"),
    [
        ("phase", (0, 1.571, 3.142, 4.712)),
        ("Theta", (360, 90, -180, 270)),
        ("LO phase (\u00b0)", (0, 90, 180, -90)),
        ("phase/pi", (0, 0.5, 1, 1.5)),
        ("angle_rad", tuple(math.pi / 2 * n for n in (40, 41, 42, 43))),
    ],
)
def test_phases_sort_the_values_and_turn_their_signs(tmp_path, header, phases):
    q, p = Q + 0.02, P + 0.02  # An offset of the state shows whether the sign was turned back.
    parts = (q[:210], p[:210], -q[210:], -p[210:], Q[:7])
    lines = [
        f"{x};{phase}" for phase, part in zip((*phases, 0.3), parts, strict=True) for x in part
    ]
    with pytest.warns(gm.LaboratoryWarning, match="7 of 607 values were left out"):
        fit = read(tmp_path, commas("\n".join([f"x;{header}", *lines])))
    assert same(fit, q, p) and fit.left_out == 7


def test_numpy_files_and_arrays(tmp_path):
    phases, both = np.repeat([0, math.pi / 2], 300), np.concatenate([Q, P])
    np.save(tmp_path / "a.npy", np.c_[Q, P])
    np.save(tmp_path / "b.npy", np.rec.fromarrays([P, Q], names="p,q"))
    np.save(tmp_path / "c.npy", np.array([phases, both]))
    np.savez_compressed(tmp_path / "d.npz", q=Q, p=P, settings=np.array({"gain": 1}))
    np.savez(tmp_path / "e.npz", theta=[0, 90], values=[Q, P])
    np.savez(tmp_path / "f.npz", np.c_[both, phases])
    for data in [*tmp_path.iterdir(), (Q, P), (list(Q), list(P)), np.c_[Q, P]]:
        assert same(gm.fit_homodyne(data))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no rows"),
        ("q,p\n", "no rows"),
        ("a,b\n" + rows(), "header 'a,b'"),
        ("q\n" + rows("{q}"), "header 'q'"),
        ("q1,q2,p\n" + rows("{q},{q},{p}"), "both quadratures once"),
        (rows("{n},{q},{p}"), "no header"),
        ("q,p\n" + rows() + "0.1,oops\n" + rows(), "line 302: '0.1,oops'"),
        ("q,p\noops,0.1\n" + rows(), "line 2: 'oops,0.1'"),
        ("q,p\n" + rows() + "#DIV/0!,0.1\n", "line 302: '#DIV"),
        ("shot,phase\n" + rows("{n},0"), "header 'shot,phase'"),
        ("q,p\n" + commas(rows()), "line 2.*decimal commas"),
        ("q;p\n1.234,5;1\n" + rows("{q};{p}"), "decimal mark"),
        ("q p\n" + rows("{q} {p}") + "0.1\n", "line 302.*lacks a cell"),
        ("q,p\n" + rows() + "inf,0\n", "finite"),
        ("phase,value\n" + rows("0,{q}"), "No value was measured in p"),
        ("PK\x03\x04\x00\x00", "NumPy"),
        ("\x89HDF\r\n\x1a\n\x00", "neither"),
    ],
    ids=lambda text: text[:12],
)
def test_a_doubtful_file_is_refused(tmp_path, text, said):
    with pytest.raises(gm.GKPMBQCError, match=said):
        read(tmp_path, text)


def test_a_broken_or_pickled_or_huge_array_is_refused(tmp_path, monkeypatch):
    file = tmp_path / "a.npy"
    for array, said in [
        (Q, "two columns"),
        (np.array([{}, {}]), "NumPy"),
        (1j * np.c_[Q, P], "real"),
    ]:
        np.save(file, array)
        with pytest.raises(gm.GKPMBQCError, match=said):
            gm.fit_homodyne(file)
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(gm.GKPMBQCError, match="cut short"):
        gm.fit_homodyne(file)
    monkeypatch.setattr(_readings, "MAX_BYTES", 5000)
    np.savez_compressed(tmp_path / "b.npz", q=np.zeros(1000), p=np.zeros(1000))
    with pytest.raises(gm.LimitError):
        gm.fit_homodyne(tmp_path / "b.npz")
