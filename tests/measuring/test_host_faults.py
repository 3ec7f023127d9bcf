# SPDX-License-Identifier: GPL-3.0-or-later
"""What the computer did to the stream is set aside and named. What the air did is counted."""

import json

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import cli
from gnuradio.oddm.measuring._meter import MeasuringReceiver
from measuring import UNCODED, measure, read_log, sent

import fading

SMALL = oddm.Frame(128, 16)


@pytest.fixture(scope="module")
def bursts():
    return sent(8, SMALL, gap=300, **UNCODED)


def noisy(rng, *parts, sigma=0.02):
    x = np.pad(np.concatenate([np.ravel(part) for part in parts]), 500)
    return (x + sigma * fading.noise(rng, len(x))).astype(np.complex64)


def fates(rng, *parts):
    """The counts, and each frame's status or cause by its first letter."""
    counts, log = measure(noisy(rng, *parts), SMALL)
    ours = log.status != "other"
    words = np.where(log.status == "cut", np.char.upper(log.cause.astype(str)), log.status)
    return counts, "".join(word[0] for word in words[ours])


def zeroed(x, at, count):
    return np.concatenate([x[:at], np.zeros(count), x[at + count :]])


FAULTS = {
    "U": lambda x, at, count: np.insert(x, at, np.zeros(count)),
    "O": lambda x, at, count: np.delete(x, slice(at, at + count)),
    "D": zeroed,
}


@pytest.mark.parametrize("share", [0.2, 0.5, 0.75])
@pytest.mark.parametrize("count", [36, 900])
@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_within_a_burst_sets_that_frame_aside(kind, count, share, bursts, rng):
    x = FAULTS[kind](bursts[:3].ravel(), int((1 + share) * bursts.shape[1]), count)
    counts, got = fates(rng, x)
    assert got[:3] == f"g{kind}g" and (counts["bit_errors"], counts["packet_loss"]) == (0, 0)


@pytest.mark.parametrize("frame", [0, 7])
@pytest.mark.parametrize("kind", FAULTS)
def test_so_it_does_in_the_first_frame_and_in_the_last(kind, frame, bursts, rng):
    x = FAULTS[kind](bursts.ravel(), int((frame + 0.6) * bursts.shape[1]), 60)
    counts, _ = fates(rng, x)
    assert (counts["frames"], counts["frames_set_aside"], counts["bit_errors"]) == (7, 1, 0)


@pytest.mark.parametrize("at", [300, 600, 900, 1000])
def test_an_underflow_that_hides_a_frame_is_no_loss(at, bursts, rng):
    counts, got = fates(rng, FAULTS["U"](bursts[:3].ravel(), bursts.shape[1] + at, 48))
    assert got[:3] in ("gUg", "ggg") and (counts["bit_errors"], counts["packet_loss"]) == (0, 0)


def test_an_overflow_beside_a_fade_takes_only_its_own_frames(bursts, rng):
    counts, got = fates(rng, bursts[:2], 0 * bursts[4:7], bursts[7])
    assert got == "ggOOmmmg" and counts["packet_loss"] == 3 / 6
    assert counts["set_aside"] == {"overflow": {"frames": 2, "stretches": [[1, 2, 3]]}}


def test_a_stall_between_bursts_costs_nothing(bursts, rng):
    assert fates(rng, bursts[:3], np.zeros(123_456), bursts[3:])[1] == "g" * 8


AIR = {
    "interference": lambda rng, x: x + 0.3 * fading.noise(rng, len(x)),
    "a pulse": lambda rng, x: x + 5 * (np.arange(len(x)) == 400),
    "a step of the gain": lambda rng, x: x / 3,
    "a step of the phase": lambda rng, x: x * 1j,
    "a fade to nothing": lambda rng, x: x * (1 - np.hanning(len(x))),
}


@pytest.mark.parametrize("harm", AIR)
def test_harm_on_the_air_is_not_set_aside(harm, bursts, rng):
    x = bursts[:3].copy()
    x[1, 2500:4300] = AIR[harm](rng, x[1, 2500:4300])
    assert measure(noisy(rng, x), SMALL)[1].status.tolist()[:3].count("cut") == 0


def test_nor_are_fades_that_are_too_fast_for_the_receiver(bursts, rng):
    x = bursts.ravel() * np.cos(2 * np.pi * 18e3 / fading.SAMPLE_RATE * np.arange(bursts.size))
    assert measure(noisy(rng, x), SMALL)[0]["frames_set_aside"] == 0


def test_a_path_that_takes_over_during_a_fade_is_no_slip(bursts, rng):
    gains = np.array([[1, 0.8, 1, 0, 0, 0.1, 0.1, 1], [0.8, 1, 0.1, 0, 0, 1, 1, 0.8]])[..., None]
    x = (gains[0] * bursts).ravel() + np.roll(gains[1] * bursts, 22).ravel()
    assert fates(rng, x)[1][3:5] == "mm"


def looped(bursts, passes, faded, pause=0):
    x = np.tile(bursts, (passes, 1))
    x[faded] = 0
    return np.pad(x.reshape(passes, -1), [(0, 0), (0, pause)])


@pytest.mark.parametrize(
    "faded, pause",
    [(slice(5, 15), 0), (slice(3, 11), 0), (slice(2, 27), 0), (slice(13, 26), 3333), ([7, 8], 77)],
)
def test_a_loop_is_counted_across_its_passes(faded, pause, bursts, rng):
    counts, got = fates(rng, looped(bursts, 4, faded, pause))
    expected = np.full(32, "g")
    expected[faded] = "m"
    assert got == "".join(expected) and counts["uncounted_s"] == 0
    (point,) = counts["points"]
    assert (point["passes"], point["packet_loss"]) == (4, np.mean(expected == "m"))
    assert [step["run"] for step in counts["steps"]] == [1, 2, 3, 4]


def test_an_overflow_across_the_end_of_a_pass(bursts, rng):
    assert fates(rng, bursts[:6], bursts[1:])[1] == "g" * 6 + "OOO" + "g" * 7


@pytest.mark.parametrize("faded, pause", [(slice(5, 19), 3333), (slice(9), 0), (slice(15, 24), 0)])
def test_passes_that_cannot_be_counted_are_owned_up_to(faded, pause, bursts, rng):
    counts, _ = fates(rng, looped(bursts, 3, faded, pause))
    assert counts["uncounted_s"] == pytest.approx(bursts.size / fading.SAMPLE_RATE, rel=0.2)


def test_passes_at_different_gains_stay_different_points(bursts, rng):
    points = fates(rng, bursts, bursts, bursts / 2)[0]["points"]
    assert [point["frames"] for point in points] == [16, 8]
    assert points[0]["snr_db"] - points[1]["snr_db"] == pytest.approx(6, abs=0.3)


def statuses(samples, piece):
    receiver = MeasuringReceiver(SMALL, oddm.Pulse(), fading.SYMBOL_RATE, threads=1)
    for first in range(0, len(samples), piece):
        receiver.push(samples[first : first + piece])
    receiver.finish()
    return {status: count for status, count in receiver.measured()["lost"].items() if count}


@pytest.mark.parametrize("piece", [50, 1001, 10**6])
def test_zeros_in_place_of_lost_samples_are_no_fade(piece, bursts, rng):
    x = noisy(rng, bursts[:4], 0 * bursts[4], bursts[5:])
    x[int(0.98 * bursts.shape[1]) : int(2.4 * bursts.shape[1])] = 0
    assert statuses(x, piece) == {"cut": 2, "missed": 1}


@pytest.mark.parametrize("steps", [20, 2**20])
def test_but_a_fade_may_leave_zeros_where_there_is_no_noise(steps, bursts):
    x = np.concatenate([bursts[:2], 0 * bursts[2:4], bursts[4:]]).ravel()
    assert statuses(np.round(x * steps) / steps, 10**6) == {"missed": 2}


def test_the_command_names_the_frames_and_the_cause(bursts, rng, tmp_path, capfd):
    def printed(*parts):
        noisy(rng, *parts).tofile(air := tmp_path / "air.cf32")
        words = f"rx {air} --m 128 --n 16 --measure {tmp_path}/log.csv --force --json"
        assert cli.main(words.split()) == 0
        return capfd.readouterr()

    assert "aside" not in printed(bursts).err.replace("lost  aside", "")
    out, err = printed(bursts[:2], bursts[5:])
    assert "5 measured, 0 lost, 3 set aside" in err and json.loads(out)["frames_set_aside"] == 3
    assert "an overflow at the receiver; they are set aside" in err and "errors: 2 to 4\n" in err
    assert read_log(tmp_path / "log.csv").cause[2:5].tolist() == ["overflow"] * 3
