# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm
from scipy import signal, stats

import reference
from helpers import error_db, gaussian, read_channel, run_chain

PULSE = oddm.Pulse()


def through(frame, pulse, grids, **options):
    chain = (
        oddm.modulator(frame, pulse),
        oddm.dd_channel(frame, pulse, **options),
        oddm.demodulator(frame, pulse),
    )
    heard, tags = run_chain(grids.ravel(), *chain)
    return heard.reshape(grids.shape), tags


@pytest.mark.parametrize(
    "pulse, limit_db", [(None, -110), (PULSE, -40), (oddm.Pulse(5, 0.4, 6), -40)]
)
@pytest.mark.parametrize(
    "m, n, profile", [(256, 32, "eva"), (32, 32, "uniform"), (16, 14, "uniform")]
)
def test_an_on_grid_channel_gives_the_papers_relation(m, n, profile, pulse, limit_db, rng):
    frame, grids = oddm.Frame(m, n, 10), gaussian(rng, 3, m, n)
    heard, _ = through(frame, pulse, grids, profile=profile, snr_db=np.inf, seed=5)
    for index, grid in enumerate(grids):
        paths = oddm.Channel(frame, profile).draw(5, index)
        assert error_db(heard[index], reference.dd_relation(grid, paths)) < limit_db


def test_true_delays_act_on_the_waveform(rng, simd):
    frame, paths = oddm.Frame(64, 8, 9), [(0.8, 0.3, 1.7), (0.5j, 2.85, -2.2)]
    sent, _ = run_chain(gaussian(rng, 512), oddm.modulator(frame, PULSE))
    got, _ = run_chain(
        sent, oddm.dd_channel(frame, PULSE, paths=paths, on_grid=False, snr_db=np.inf)
    )
    time, frequency = np.arange(len(sent)) / 2 - 9 - 8, np.fft.fftfreq(4096, 0.5)
    expected = 0
    for gain, delay, doppler in paths:
        delay += 3  # the lead that makes room for early taps
        delayed = np.fft.ifft(np.fft.fft(sent, 4096) * np.exp(-2j * np.pi * frequency * delay))
        expected += (
            gain * delayed[: len(sent)] * np.exp(2j * np.pi * doppler * (time - delay) / 512)
        )
    assert error_db(got, expected) < -55


@pytest.mark.parametrize(
    "cp_len, pulse, limit_db",
    [(15, PULSE, -26), (24, PULSE, -43), (10, oddm.Pulse(8, shape="rectangular"), -45)],
)
def test_the_tag_describes_an_off_grid_channel(cp_len, pulse, limit_db, rng):
    frame, grids = oddm.Frame(256, 8, cp_len), gaussian(rng, 4, 256, 8)
    heard, tags = through(frame, pulse, grids, on_grid=False, snr_db=np.inf)
    assert [tag.offset for tag in tags] == [0, 2048, 4096, 6144]
    for grid, got, tag in zip(grids, heard, tags):
        taps, noise_var = read_channel(tag, frame)
        expected = reference.demodulate(reference.apply_taps(taps, reference.modulate(grid)), 256)
        assert error_db(got, expected) < limit_db
        if cp_len == 15:
            assert noise_var == pytest.approx(np.mean(abs(got - expected) ** 2), rel=0.3, abs=1e-4)


def test_eva_draws_follow_the_profile_and_jakes():
    frame = oddm.Frame(256, 32, 15)
    draws = np.array([oddm.Channel(frame, on_grid=False).draw(3, i) for i in range(2000)])
    powers = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    gains = draws[..., 0] / np.sqrt(powers / powers.sum())
    assert stats.kstest(abs(gains.ravel()) ** 2, "expon").pvalue > 0.01
    assert abs(np.mean(gains)) < 0.02
    assert stats.kstest(draws[..., 2].real.ravel(), "arcsine", (-4.9417, 2 * 4.9417)).pvalue > 0.01
    on_grid = oddm.Channel(frame).draw(3, 0)
    assert [path.delay for path in on_grid] == [0, 0, 1, 1, 1, 3, 4, 7, 10]
    assert [path.doppler for path in on_grid] == np.round(draws[0, :, 2].real).tolist()


@pytest.mark.parametrize("pulse", [None, PULSE])
def test_noise_is_white_gaussian_at_the_stated_snr(pulse):
    heard, tags = through(oddm.Frame(), pulse, np.zeros((12, 256, 32)), profile="awgn", snr_db=7)
    noise = heard.ravel() / 10**-0.35
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=0.012)
    assert stats.kstest(noise.real * np.sqrt(2), "norm").pvalue > 0.001
    assert abs(np.vdot(heard[0], heard[1])) / np.vdot(heard[0], heard[0]).real < 0.04
    assert read_channel(tags[0], oddm.Frame())[1] == pytest.approx(10**-0.7)


def test_snr_and_speed_change_from_the_next_frame():
    frame = oddm.Frame(32, 32, 4)
    channel = oddm.dd_channel(frame, None, "uniform", snr_db=10)
    before = read_channel(run_chain(np.ones(1028), channel)[1][0], frame)
    channel.set_snr_db(30)
    channel.set_speed_kmh(0)
    after = read_channel(run_chain(np.ones(1028), channel)[1][0], frame)
    assert (before[1], after[1]) == pytest.approx((0.1, 0.001))
    assert np.std(before[0], axis=1).max() > 0.1 > 1e-6 > np.std(after[0], axis=1).max()


def test_without_redraw_a_path_keeps_turning_across_frames():
    channel = oddm.dd_channel(oddm.Frame(8, 8, 3), paths=[(1, 0, 1)], snr_db=np.inf, redraw=False)
    got, _ = run_chain(np.ones(1000), channel)
    assert error_db(got, np.exp(2j * np.pi * (np.arange(1000) - 3) / 64)) < -100


@pytest.mark.parametrize("seed", range(4))
def test_without_redraw_the_snr_does_not_depend_on_the_luck_of_the_draw(seed):
    frame = oddm.Frame(32, 8, 4)
    _, tags = run_chain(
        np.ones(260), oddm.dd_channel(frame, None, "uniform", seed=seed, redraw=False)
    )
    assert np.sum(abs(read_channel(tags[0], frame)[0][:, 0]) ** 2) == pytest.approx(1)


def test_the_default_pulse_is_45_db_down_beyond_three_quarters_of_the_symbol_rate(rng):
    waveform, _ = run_chain(gaussian(rng, 20 * 8192), oddm.modulator(oddm.Frame(), PULSE))
    frequency, power = signal.welch(
        waveform, 2, "blackmanharris", 1024, return_onesided=False, detrend=False
    )
    assert power[abs(frequency) >= 0.75].max() / power[abs(frequency) < 0.3].mean() < 10**-4.5


def test_the_pulse_is_gnu_radios_root_raised_cosine():
    from gnuradio.filter import firdes

    expected = np.array(firdes.root_raised_cosine(1, 4, 1, 0.25, 49))
    assert oddm.Pulse(4, 0.25, 6).taps == pytest.approx(
        expected / np.linalg.norm(expected), abs=1e-6
    )


def test_the_railway_has_the_paths_of_its_geometry():
    """The Doppler shifts give the train's place, from which the delays and gains follow."""
    frame = oddm.Frame(256, 32, 30)
    most = 500 / 3.6 * 5e9 / 299_792_458 / 15e3 * 32
    places = []
    for index in range(40):
        gains, delays, shifts = np.transpose(
            oddm.Channel(frame, "railway", on_grid=False).draw(1, index)
        )
        ahead = 150 * np.tan(np.arcsin(shifts.real / most))
        distances = np.hypot(ahead, 150)
        assert np.diff(ahead) == pytest.approx([700] * 3)
        assert np.diff(delays.real) == pytest.approx(np.diff(distances) / 299_792_458 * 3.84e6)
        assert abs(gains) == pytest.approx(1 / distances / np.linalg.norm(1 / distances))
        places.append(-ahead[1])
    assert 0 < min(places) < 100 and 600 < max(places) < 700
