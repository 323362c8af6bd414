"""The tables of rates on this folder's pages that no other script prints.

    python benchmarks/rates.py [PAGE ...]

Each page takes up to a few minutes of one core. With no page named, it does them all.
"""

import sys
import tempfile
import warnings
from pathlib import Path

from rare import raw_magic_failure

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance import sample_faults
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE
from gkp_mbqc.fault_tolerance.seven_qubit.split_bias import without_allowance
from gkp_mbqc.machine.noise import phase_variance

SEED = 1
TOFFOLI = Path(__file__).parents[1] / "examples" / "toffoli.qasm"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def sweep(protocol, squeezings_db, sizes, seed=SEED, **options):
    options |= {"seed": seed, "workers": 1}
    return gm.threshold_sweep(protocol, squeezings_db, sizes, **options).points


def rates(*arguments, **options):
    return [point.online for point in sweep(*arguments, **options)]


def decoder():
    for sigma in (0.5, 0.55, 0.6, 0.62):
        row(sigma, *(gm.readout_failure(sigma, n, 500_000, seed=SEED) for n in (1, 2, 3, 4)))
    for sigma in (0.55, 0.56):
        found = (gm.readout_failure(sigma, n, 100_000, seed=SEED, digital=True) for n in (3, 4))
        row("Digital, at levels 3 and 4", sigma, *found)


def fault_sampling():
    cases = {
        ("correct", 0.001, "once"): (100_000_000, 50_000_000, 50_000_000),
        ("detect", 0.01, "twice"): (500_000_000, 20_000_000, 50_000_000),
    }
    for (decoder, noise, checks), all_shots in cases.items():
        for name, shots in zip((f"plus_{checks}", f"magic_{checks}", "G"), all_shots, strict=True):
            plus = f"plus_{checks}" if name == "G" else None
            found = sample_faults(name, noise, shots, plus=plus, decoder=decoder, seed=SEED)
            row(decoder, noise, name, f"{shots:.0e}", found.logical_error)


def estimates_against_blocks():
    pattern = gm.compile_pattern(gm.read_circuit(TOFFOLI))
    for db in (10, 11, 12):
        models = gm.GKPNoise(db, 1), gm.calibrated_noise("practical", db, 1)
        runs = (gm.sample(pattern, 100_000, noise, seed=SEED) for noise in models)
        row(db, *(run.faults.faulty_shots for run in runs))


def threshold():
    for change in ("", ",edges=direct", ",edges=direct,encoder=chain"):
        (point,) = sweep(f"practical,keep=0.5/0.8{change}", 11, 2, test="resource", shots=160_000)
        row(change, point.online, f"{10**point.log10_states:,.0f}")


def loss():
    for part in ("detector=5%", "gate=0.8%", "switch=3%"):
        shots = {0: 4_000_000, 1: 400_000, 2: 40_000}
        row(part, *rates("practical", 12, shots, shots=shots, hardware=part))
    for change in ("", ",l0=1", ",l0=1,direct_levels=1"):
        options = {"test": "resource", "hardware": "switch=2.5%"}
        shots = {1: 160_000, 2: 40_000, 3: 5000, 4: 1248}
        points = sweep(f"practical{change}", 16, shots, shots=shots, **options)
        row(change, *(f"{point.online}, {10**point.log10_states:.2g} states" for point in points))


def real_machine():
    for db in (None, 20, 15, 12):
        machine = gm.Machine(ancilla_squeezing_db=db)
        row("Ancillas", db, *rates("practical", 12, [0, 1], shots=6_000_000, machine=machine))
    for bank in (None, 80, 20, 10, 5):
        options = {"test": "resource", "shots": 2_000_000, "machine": gm.Machine(bank=bank)}
        row("Bank", bank, *rates("direct80", 11.75, 2, **options))
    for bank in (None, 20, 5):
        machine = gm.Machine(bank=bank)
        split = rates("practical", 14, 1, rare=True, population=512, machine=machine)
        row("Bank", bank, *split, *rates("practical", 9.6, 3, shots=32_768, machine=machine))
    for db in (14, 17, 20):
        phase_noise, variance = 0.01, gm.gkp.db_to_variance(db)
        as_gaussian_db = float(gm.gkp.variance_to_db(variance + phase_variance(phase_noise, db)))
        exact = rates("practical", db, 0, rare=True, machine=gm.Machine(phase_noise=phase_noise))
        row("Phase noise", db, *exact, *rates("practical", as_gaussian_db, 0, rare=True))


def rare():
    for point in sweep("practical", [10, 15, 19.3], 0, test="magic", rare=True):
        exact = raw_magic_failure(point.squeezing_db)
        row("magic", 0, point.squeezing_db, point.online, f"{exact:.3g}")
    for point in sweep("practical", [12, 14, 16, 17.25], 1, rare=True):
        ends = f"[{point.low:.2g}, {without_allowance(1, point.high):.2g}]"
        row("gate", 1, point.squeezing_db, f"{point.rate:.2g} {ends}")


def sources_on_spiders():
    source = gm.GKPSource.parse("q=17,p=11,spread=1")
    machine = gm.Machine(squeezing_db=source).optics
    # The efforts, and then each point's size, squeezing, detector loss and shots. None is split.
    cases = {
        ("passive", 0.1): [(1, 13.1, 0, 80_000), (1, 14, 0.01, 80_000), (1, 16, 0, None)],
        ("surface", 0.05): [(5, 12.4, 0, 40_000), (3, 14.5, 0.01, 160_000), (5, 14, 0, None)],
    }
    for (protocol, effort), points in cases.items():
        with tempfile.TemporaryDirectory() as work:
            options = {"machine": machine, "effort": effort, "top_level": 2, "workers": 1}
            table = gm.studies.calibrate(work, protocol, seed=SEED, **options).tables[0]
        for size, db, lost, shots in points:
            lossy = machine.replace(detector_loss=lost).optics
            method = {"shots": shots} if shots else {"rare": True, "repeats": 4}
            (simulated,) = rates(protocol, db, size, seed=7, machine=lossy, **method)
            found = table.model.site_rates(size, db, lossy)
            estimated = found.by_kind.get(GATE_DEGREE, found.gate).first()
            row(protocol, size, db, lost, simulated, estimated)


PAGES = {
    page.__name__: page
    for page in (
        decoder,
        fault_sampling,
        estimates_against_blocks,
        threshold,
        loss,
        real_machine,
        rare,
        sources_on_spiders,
    )
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PAGES]:
        sys.exit(f"There is no table for {unknown[0]}. Name some of: {', '.join(PAGES)}.")
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or PAGES:
        print(f"{name}.md")
        PAGES[name]()
