"""Write results.md, and the table in the README, from the shipped data and today's code.

    python docs/make_results.py

Only the questions are typed here. Every answer is computed, and no sentence depends on one.
"""

import csv
import re
from functools import cache
from pathlib import Path

import gkp_mbqc as gm
from gkp_mbqc._files import atomic_writer
from gkp_mbqc._quantities import count_text, rough_text, whole_text
from gkp_mbqc.fault_tolerance.foliated.model import block_states
from gkp_mbqc.fault_tolerance.passive.counts import vertex_parts
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE, GATE_TEST, IMPORTANCE_TEST
from gkp_mbqc.fault_tolerance.registry import all_presets, as_architecture
from gkp_mbqc.machine.hardware import PARTS
from gkp_mbqc.studies import read_calibration, tolerated_loss
from gkp_mbqc.studies.estimation._text import listed, size_text, states_text, time_text

DOCS = Path(__file__).resolve().parent
PAGE, README = DOCS / "results.md", DOCS.parent / "README.md"
HEADLINE = re.compile(r"(?<=<!-- make_results.py -->\n).*?(?=<!-- end -->)", re.DOTALL)

RSA, RSA_FAILURE = gm.Workload(1399, toffolis=7.07e8, cnots=9.2e9, runs=9.2), 0.067
LONG_RUN, LONG_RUN_FAILURE = gm.Workload(1400, toffolis=6.5e9, cnots=6.5e10), 0.01
LONG_RUN_DB, IDEAL_DB, LOSS_DB = 14.5, 12, 12
COLOUR = "passive,codes=colour"
LEVELS, DISTANCES = (1, 2, 3), (7, 15, 25)
SWITCHES = (0, 1, 2)


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def shipped(protocol):
    return read_calibration().table(protocol)


def seed_of(protocol):
    return read_calibration(as_architecture(protocol).shipped_tables).seed


@cache
def rsa_on_target():
    return gm.compare(RSA, failure=RSA_FAILURE, machine="target")


def states_or_cause(comparison, row):
    if row.meets_target:
        return states_text(row.estimate)
    if row.protocol not in comparison.weighed:
        return "No tables for this machine"
    if (least := row.at_least_squeezing) is None:
        return "Fails at every squeezing"
    return f"Needs {least.squeezing_db:g} dB, then {states_text(least)}"


def machine_cells(found):
    if found is None:
        return ["", ""]
    return [rough_text(found.sources), time_text(found.runtime)(found.seconds)]


def size_cell(found):
    if found is None:
        return ""
    is_preset = found.protocol == found.architecture.preset
    return size_text(found) if is_preset else f"{size_text(found)} of `{found.short_label}`"


def headline():
    """The README's table."""
    comparison = rsa_on_target()
    rows = [
        [
            f"`{row.protocol}`",
            states_or_cause(comparison, row),
            *machine_cells(row.estimate or row.at_least_squeezing),
        ]
        for row in comparison
    ]
    states = f"GKP states at {comparison.machine.squeezing_db:g} dB [range]"
    return f"\n{table(['Architecture', states, 'Sources', 'Time'], rows)}\n\n"


def what_limits(protocol):
    found = gm.sensitivity(RSA, failure=RSA_FAILURE, machine="target", protocol=protocol)
    return found.summary().replace(protocol, f"`{protocol}`", 1)


def passive_with_switches():
    """A switch on every path loses light as a worse detector would."""
    machine, cells = rsa_on_target().machine, []
    for switches in SWITCHES:
        kept = (1 - machine.detector_loss) * (1 - machine.switch_loss) ** switches
        lossier = machine.replace(detector_loss=1 - kept)
        (row,) = gm.compare(RSA, "least", RSA_FAILURE, machine=lossier, protocol="passive")
        cells.append(f"{row.estimate.squeezing_db:g} dB" if row.estimate else "None is enough")
    return table(["Switches on each path", *SWITCHES], [["Least squeezing", *cells]])


def bills():
    target, ideal = rsa_on_target(), gm.compare(RSA, IDEAL_DB, RSA_FAILURE)
    on_target, on_ideal, long_runs = [], [], []
    for comparison, rows in ((target, on_target), (ideal, on_ideal)):
        for row in comparison:
            found = row.estimate or row.at_least_squeezing
            cells = [f"`{row.protocol}`", states_or_cause(comparison, row), size_cell(found)]
            rows.append(cells + machine_cells(found) if comparison is target else cells)
    for name, squeezing in (("The least", "least"), (f"{LONG_RUN_DB:g} dB", LONG_RUN_DB)):
        comparison = gm.compare(
            LONG_RUN, squeezing, LONG_RUN_FAILURE, machine="target", protocol="passive"
        )
        (row,) = comparison
        found = row.estimate or row.at_least_squeezing
        if found and squeezing == "least":
            name += f", {found.squeezing_db:g} dB"
        states = states_or_cause(comparison, row)
        long_runs.append([name, states, size_cell(found), *machine_cells(found)])
    heads = ["Architecture", "GKP states", "Size", "Sources", "Time"]
    return f"""## Bills

Each bill is for one run, from [`compare`](comparison.md), which says what a row borrows or leaves
out. The rates are extrapolated, so a bracket holds a range and not a confidence interval.

RSA-2048 takes {RSA.runs:g} runs of {RSA.qubits:,} qubits and {rough_text(RSA.toffolis)} Toffolis, \
and each may fail {RSA_FAILURE:.1%} of the time
(arXiv:2505.15917). We assume {RSA.cnots / RSA.toffolis:.0f} CNOTs for each Toffoli. \
This is on the [`target` machine](machines.md), at {target.machine.squeezing_db:g} dB.

{table(heads, on_target)}

Each row has the fewest sources that give its least bill. More can shorten a run, down to a limit
that the reaction time sets, so give `sources=` to compare times. The sources of `passive` stand
idle between decisions, and the bill leaves out those ticks.

`passive` shares its sources among vertices, and **its bills count no switches for that**. With
the loss of `target`'s switches added to every path, it needs more squeezing for RSA-2048.

{passive_with_switches()}

{what_limits("practical")}

This is on the ideal machine, at {IDEAL_DB:g} dB.

{table(heads[:3], on_ideal)}

This is `passive` on `target`, for {LONG_RUN.qubits:,} qubits, {rough_text(LONG_RUN.toffolis)} \
Toffolis and {rough_text(LONG_RUN.cnots)} CNOTs, with {LONG_RUN_FAILURE:.0%} failure allowed.

{table(["Squeezing", *heads[1:]], long_runs)}"""


def threshold_cell(threshold):
    if threshold is None:
        return "Not measured"
    low, high = threshold
    return f"{low:g} to {high:g}" if low else f"Below {high:g}"


def data_rows(name, protocol):
    with (DOCS / "data" / name).open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["protocol"] == protocol]


def paper_crossing():
    """The crossing of the two highest levels of `paper` that have one."""
    last = [row for row in data_rows("threshold-crossings.csv", "paper") if row["squeezing_db"]][-1]
    db, low, high = (float(last[name]) for name in ("squeezing_db", "low", "high"))
    levels = f"{last['lower_level']} and {last['higher_level']}"
    return f"levels {levels} of `paper` cross at {db:.2f} dB [{low:.2f}, {high:.2f}]"


def unadjusted_threshold():
    """Where the top level of `paper` with M = 1 stops failing more than the one two below it."""
    points = {
        (int(row["level"]), float(row["squeezing_db"])): row
        for row in data_rows("threshold-points.csv", "paper-m1")
    }
    top = max(level for level, _ in points)
    pairs = {db: (points[top - 2, db], row) for (level, db), row in points.items() if level == top}
    worse = [db for db, (a, b) in pairs.items() if float(b["low"]) > float(a["high"])]
    no_worse = [db for db, (a, b) in pairs.items() if float(b["rate"]) <= float(a["rate"])]
    return max(worse), min(no_worse)


def thresholds():
    measured = [as_architecture(name) for name, one in all_presets().items() if one.shipped_tables]
    rows = [
        [
            f"`{one.label}`",
            threshold_cell(shipped(one).threshold),
            threshold_cell(shipped(one).computation_threshold),
            seed_of(one),
        ]
        for one in measured
        if one.measured_as == one
    ]
    losses = [tolerated_loss(part, LOSS_DB) for part in PARTS]
    loss_cells = [f"{100 * low:.2g} to {100 * high:.2g}" for low, high in losses]
    return f"""## Thresholds

These are [sampled](thresholds.md) on the ideal machine, in dB. Larger codes fail more often at a
range's lower end, and improve from its upper end. A whole computation also needs magic states.
`paper`, `lean` and `practical` discard doubtful blocks, so a low threshold there has a high bill.

{table(["Protocol", "Clifford gates", "A whole computation", "Seed"], rows)}

In [longer runs](../benchmarks/threshold.md), {paper_crossing()}, a 95% interval.
With [M = 1](paper.md#its-threshold), its threshold is {threshold_cell(unadjusted_threshold())} dB.

At {LOSS_DB:g} dB, `practical` reaches its threshold if one part alone loses this percentage.
The ranges come from a fit to simulations. A long algorithm allows far less.

{table([part.capitalize() for part in PARTS], [loss_cells])}

![The loss of each part at that threshold, against the squeezing](figures/loss.png)"""


def rare_points(protocol, test):
    """The points of a rare-event method, by size and squeezing."""
    points = shipped(protocol).measured.points[test]
    return {
        (one.level, one.squeezing_db): one
        for one in points
        if one.method == "split" and one.is_measured
    }


def rate_cell(point):
    return "" if point is None else f"{point.rate:.1e} [{point.low:.1e}, {point.high:.1e}]"


def rare_rows(protocol, split, importance):
    """For each of the three largest sizes, the highest squeezing that its methods all reached."""
    reached = set.intersection(*(set(points) for points in (split, importance) if points))
    highest_db = dict(sorted(place for place in reached if place[0]))
    size_name = as_architecture(protocol).size_name
    return [
        [
            f"`{protocol}`, {size_name} {size}",
            f"{db:g}",
            *(rate_cell(points.get((size, db))) for points in (split, importance)),
        ]
        for size, db in list(highest_db.items())[-3:]
    ]


def rare_failures():
    passive, colour = (
        [rare_points(protocol, test) for test in (GATE_TEST, IMPORTANCE_TEST)]
        for protocol in ("passive", COLOUR)
    )
    rows = [
        *rare_rows("practical", rare_points("practical", "resource"), {}),
        *rare_rows("passive", *passive),
        *rare_rows(COLOUR, *colour)[-1:],
        *rare_rows("surface", {}, rare_points("surface", GATE_TEST))[-1:],
    ]
    return f"""## Rare failures

Each row is at the highest squeezing that its [methods](thresholds.md) reached, with no loss.
Brackets hold 95% intervals, with the seeds above. For `practical`, and for `passive` above level 1,
the upper ends are then raised to allow for bias.

A rate is for a vertex or edge of `practical`, a vertex of `passive`, or a block of `surface`.
Either method reads low if it misses a kind of failure, so where there are two, an estimate takes
the higher.

{table(["Code", "dB", "Splitting", "Importance sampling"], rows)}"""


def sizes():
    unit_costs = shipped("practical").unit_costs(IDEAL_DB)
    rows = [["A gate of `practical`", *(count_text(unit_costs[n].gate_states) for n in LEVELS)]]
    for one in read_calibration().candidates("passive"):
        parts = (vertex_parts(one.architecture.ladder(n), GATE_DEGREE) for n in LEVELS)
        rows.append([f"A vertex of `{one.label}`", *(whole_text(part.states) for part in parts)])
    blocks = listed([whole_text(block_states(distance)) for distance in DISTANCES])

    wires, layers = LONG_RUN.qubits, round(LONG_RUN.toffolis)
    designs = {
        "`paper`": gm.ResourceState(wires, layers),
        "`compact`": gm.ResourceState(wires, layers, "compact"),
        "With one slot": gm.ResourceState(wires, layers, "compact", slots=1),
        "With stores too": gm.ResourceState(wires, layers, "compact", slots=1, stores="auto"),
    }
    vertices = [whole_text(one.vertices_per_layer) for one in designs.values()]
    return f"""## Sizes

These count GKP states, by formula. Those of `practical` include its discards at {IDEAL_DB:g} dB,
and a vertex has {GATE_DEGREE} edges.

{table(["Unit", *(f"Level {level}" for level in LEVELS)], rows)}

At distances {listed(list(map(str, DISTANCES)))}, a block of `surface` takes {blocks}.

A layer of {wires:,} wires has these vertices in each [design](resources.md).

{table(list(designs), [vertices])}

![GKP states for each vertex of practical, against the squeezing](figures/vertex_costs.png)"""


def page():
    """The whole of results.md."""
    opening = """# Results

`python docs/make_results.py` writes this page from the tables of `gkp-mbqc calibrate`."""
    speed = """## Speed

[The benchmarks](../benchmarks/README.md) give the speeds, and the checks behind these figures."""
    return "\n\n".join([opening, bills(), thresholds(), rare_failures(), sizes(), speed]) + "\n"


def main():
    readme, places = HEADLINE.subn(headline(), README.read_text(encoding="utf-8"))
    if places != 1:
        raise SystemExit("README.md must have one pair of the comments that mark its table.")
    for path, text in ((PAGE, page()), (README, readme)):
        with atomic_writer(path) as file:
            file.write(text.encode())


if __name__ == "__main__":
    main()
