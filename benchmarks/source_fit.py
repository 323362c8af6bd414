"""How well the fit for a source's shape holds the matches, and what its constants rest on."""

import math

from harness import report

from gkp_mbqc.fault_tolerance.protocols.protocol import short_label
from gkp_mbqc.fault_tolerance.seven_qubit import equivalent, match_file


def kind_of(match, common_rate):
    noise = match.noise
    if noise.has_other_parts or (noise.asymmetry_db.any() and noise.states_differ):
        return "mixed, and not fitted to"
    return "common" if match.rate == common_rate else "rarer, and not fitted to"


def main():
    fit, plain, misses, gains = equivalent.shipped_equivalence(), match_file.read_matches(), {}, []
    for case, matches in match_file.read_shape_matches().items():
        for match in (match for match in matches if match.rate):
            noise = match.noise
            found = fit.variances(case, noise, common=noise.has_other_parts)
            beyond = max(found.low.item() / match.variance, match.variance / found.high.item(), 1)
            error = math.log(found.centre.item() / match.variance)
            misses.setdefault(kind_of(match, plain[case][0].rate), []).append((beyond, error))
            if beyond > 1:
                name = f"{short_label(case.protocol.label)}, {case.test} at level {case.level}"
                shape = f"{noise.asymmetry_db.item():+.1f} dB, s = {noise.spread.item():.2f}"
                print(f"Missed by {beyond - 1:.1%}: {name}, rate {match.rate:.1g}, {shape}")
            if noise.spread.item() > 0.4 and not noise.has_other_parts:
                gains.append((1 - match.variance / noise.source.item()) / noise.spread.item() ** 2)
    for kind, found in misses.items():
        held = sum(beyond == 1 for beyond, _ in found)
        spread = math.sqrt(sum(error**2 for _, error in found) / len(found))
        print(f"{kind}: {held} of {len(found)} held, and the centre is off by {spread:.1%} (rms).")
    print(f"The error of an asymmetry's factor is {fit.sources.error:.1%}.")
    print(f"The largest gain from a spread s is {max(gains):.2f} s^2.")
    weights = equivalent.shipped_fault_fit().weights.values()
    widest = max(max(of_case) / min(of_case) for of_case in weights)
    print(
        f"The weight of faults changes by up to {widest:.2f} times from common to rarer failures."
    )
    every = [beyond for found in misses.values() for beyond, _ in found]
    report(
        "Share of matches outside the range", sum(b > 1 for b in every) / len(every), at_most=0.05
    )


if __name__ == "__main__":
    main()
