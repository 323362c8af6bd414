"""How deep the tables of the inline protocols go, and how well they predict a hidden level."""

import math
from collections import defaultdict

from _hiding import hiding, levels_to_hide

import gkp_mbqc as gm
from gkp_mbqc.studies import read_calibration

SHIPPED = read_calibration()
DIRECT = ("direct80", "direct50", "direct20")
DEEPEST_OF = ("practical", *DIRECT, "lean", "paper")
UNSATURATED_RATE = 0.05
RSA, RSA_FAILURE = gm.Workload(1399, toffolis=7.07e8, cnots=9.2e9), 0.067


def deepest_points():
    for name in DEEPEST_OF:
        measured = [row for row in SHIPPED.table(name).rates if row.is_measured]
        last_of_each = {row.level: row for row in sorted(measured)}.values()
        cells = (f"{row.rate:.0e} at {row.squeezing_db:g}" for row in last_of_each)
        print(f"| `{name}` | {' | '.join(cells)} |")


def hidden_levels():
    found = defaultdict(list)
    for label, level in levels_to_hide():
        table = SHIPPED.table(label)
        blind = hiding(table, lambda row, lowest=level: row.level >= lowest)
        for test in ("resource", "toffoli") if level in blind.sizes else ():
            for row in table.measured.points.get(test, ()):
                if row.level == level and row.is_measured and row.rate < UNSATURATED_RATE:
                    predicted = blind.gate_rate(row.squeezing_db, level, test)
                    meets = predicted.low <= row.high and row.low <= predicted.high
                    found[test, level].append((row.rate, predicted.rate / row.rate, meets))
    for (test, level), points in sorted(found.items()):
        rates, ratios, meet = zip(*points, strict=True)
        print(
            f"| `{test}` | {level} | {min(rates):.0e} | {min(ratios):.2g} to {max(ratios):.2g} | "
            f"{sum(meet)} of {len(meet)} |"
        )


def rsa_ranges():
    for protocol in DIRECT:
        for level in (3, 4):
            safe, central = (
                gm.estimate(RSA, None, RSA_FAILURE, protocol, level=level, conservative=by_high_end)
                for by_high_end in (True, False)
            )
            print(
                f"RSA-2048, level {level} of {protocol}: from {safe.squeezing_db:g} dB, where the "
                f"range spans {math.log10(safe.failure_high / safe.failure_low):.0f} decades, or "
                f"from {central.squeezing_db:g} dB by the centre"
            )


if __name__ == "__main__":
    deepest_points()
    hidden_levels()
    rsa_ranges()
