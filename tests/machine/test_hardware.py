import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import comb

import gkp_mbqc as gm
from gkp_mbqc.machine.hardware import as_hardware

PHOTONS = 70
LOWER = np.diag(np.sqrt(np.arange(1, PHOTONS)), 1)
Q, P = (LOWER + LOWER.T) / math.sqrt(2), (LOWER - LOWER.T) / (1j * math.sqrt(2))


def lose(rho, eta):
    n = np.arange(PHOTONS)
    kraus = [
        np.diag(np.sqrt(comb(n[k:], k) * eta ** (n[k:] - k) * (1 - eta) ** k), k) for k in range(30)
    ]
    return sum(k @ rho @ k.T for k in kraus)


def amplify(rho, gain):
    n = np.arange(PHOTONS)
    kraus = [
        np.diag(np.sqrt(comb(n[k:], k) * (1 - 1 / gain) ** k / gain ** (n[k:] - k + 1)), -k)
        for k in range(30)
    ]
    return sum(k @ rho @ k.T for k in kraus)


def moments(rho, quadrature):
    mean = np.trace(rho @ quadrature).real
    return np.array([mean, np.trace(rho @ quadrature @ quadrature).real - mean**2])


@pytest.mark.parametrize("loss", [0.01, 0.2])
def test_each_added_variance_matches_a_simulation_of_photon_numbers(loss):
    peak = expm(1j * (0.7 * Q - math.sqrt(math.pi) * P)) @ expm(0.5j * (Q @ P + P @ Q) / 2)[:, 0]
    rho, eta = np.outer(peak, peak.conj()), 1 - loss
    undone = {"before": lose(amplify(rho, 1 / eta), eta), "after": amplify(lose(rho, eta), 1 / eta)}
    for place, state in undone.items():
        hardware = gm.Hardware(*[loss] * 5, amplify=place)
        for quadrature in (Q, P):
            start = moments(rho, quadrature)
            for part in ("source", "gate", "switch", "delay"):
                added = moments(state, quadrature) - start
                assert added == pytest.approx([0, hardware.added_variance(part)], abs=1e-6)
            added = moments(lose(rho, eta), quadrature / math.sqrt(eta)) - start
            assert added == pytest.approx([0, hardware.added_variance("detector")], abs=1e-6)


def test_a_loss_may_be_a_share_a_percentage_or_decibels():
    hardware = gm.Hardware("0.7%", 0.007, "0.1 dB", "1e-3", np.float32(0.5), "after")
    assert hardware.source_loss == hardware.gate_loss
    assert hardware.switch_loss == pytest.approx(1 - 10**-0.01)
    assert gm.Hardware.parse(hardware.label) == gm.Hardware(**hardware.to_dict()) == hardware
    assert hardware.replace(gate_loss="2%").losses["gate"] == 0.02
    wanted = gm.Hardware(gate_loss=0.005, detector_loss=0.05)
    for text in (
        "detector=5%,gate=.005",
        " Detector_loss = 5 %; gate=5e-3,",
        "gate=.5% detector=.05",
    ):
        assert gm.Hardware.parse(text) == wanted
    assert as_hardware({"gate": "0.5%", "detector_loss": 0.05}) == wanted
    assert as_hardware("amplify=after") == as_hardware("none") == as_hardware(None) == gm.Hardware()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("gate=1", "from 0 up to but not including 1"),
        ("gate=5", "a percentage such as 1%"),
        ("gate=-0.1dB", "cannot be -0.1db"),
        ("gate=100%", "cannot be 100%"),
        ("gate=1e999db", "not including 1"),
        ("gate=0,5%", "Cannot read '0,5%'"),
        ("gate=nan", "Cannot read"),
        ("mirror=0.1", "Unknown part 'mirror'. Choose one of: source, gate, switch"),
        ("0.05", "PART=LOSS"),
        ("", "PART=LOSS"),
        ("gate=0.1,gate_loss=0.2", "twice"),
        ("gate=0.1,amplify=never", "before, after"),
        ({"gate": math.nan}, "finite"),
        ({"gate": True}, "finite"),
        (0.05, "must be a Hardware"),
    ],
)
def test_bad_hardware_is_refused(given, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        as_hardware(given)


def test_an_unknown_keyword_names_the_parts():
    with pytest.raises(gm.GKPMBQCError, match=r"'mirror_loss'.*detector_loss"):
        gm.Hardware(mirror_loss=0.1)
