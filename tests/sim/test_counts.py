# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm
from scipy import stats


def counts(errors, bits):
    errors = np.asarray(errors)
    return oddm.ErrorCounts(
        bits, len(errors), int(np.sum(errors > 0)), int(errors.sum()), int(errors @ errors)
    )


def test_the_standard_error_is_that_of_the_frames():
    errors = [0, 40, 0, 3, 0, 0, 17]
    assert counts(errors, 100).ber_stderr == pytest.approx(stats.sem(errors) / 100)


def test_no_errors_give_an_upper_limit_over_frames():
    assert counts([0] * 100, 10**4).ber_interval == pytest.approx((0, 1 - 0.025**0.01))


# The third case sees only about 16 frame errors.
@pytest.mark.parametrize(
    "snr, frames, coverage", [(1, 30, 0.95), (8, 200, 0.95), (20, 200, 0.88), (20, 2000, 0.95)]
)
def test_intervals_cover_the_ber_of_four_branch_rayleigh_fading(snr, frames, coverage, rng):
    mu = np.sqrt(snr / 4 / (1 + snr / 4))
    exact = stats.binom.sf(3, 7, (1 - mu) / 2)
    errors = rng.binomial(20000, stats.norm.sf(np.sqrt(2 * rng.gamma(4, snr / 4, (600, frames)))))
    low, high = np.array([counts(run, 20000).ber_interval for run in errors]).T
    assert np.mean((low <= exact) & (exact <= high)) > coverage
    assert np.median(high) < (3 if coverage == 0.95 else 6) * exact
