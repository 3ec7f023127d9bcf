# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files from a release with fewer options, another number or another simulator."""

import csv
import dataclasses

import pytest
from gnuradio.oddm import sim

SHORT = sim.Experiment(m=16, n=16, channel="uniform", ebn0="0,2", max_frames=30)
LONG = dataclasses.replace(SHORT, max_frames=60)


def stored_as(experiment, path, without=(), **cells):
    sim.run(experiment, path)
    with open(path, newline="") as file:
        rows = [
            {key: cell for key, cell in (row | cells).items() if key not in without}
            for row in csv.DictReader(file)
        ]
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def counts(result):
    return [point.counts for point in result.points]


def test_options_without_a_column_take_their_defaults(tmp_path):
    kept = ("scheme", "channel", "m", "n", "detector", "max_frames")
    others = [field.name for field in dataclasses.fields(SHORT) if field.name not in kept]
    path = stored_as(SHORT, tmp_path / "r.csv", others)
    assert sim.load(path).experiment == SHORT
    assert sim.run(LONG, path).points == sim.run(LONG).points


@pytest.mark.parametrize("column", ["scheme", "code"])
def test_a_default_that_would_misname_the_curve_is_refused(column, tmp_path):
    path = stored_as(dataclasses.replace(SHORT, code="1/2"), tmp_path / "r.csv", [column])
    with pytest.raises(ValueError, match=f"column (for )?{column}"):
        sim.load(path)


@pytest.mark.parametrize("without", [(), ("failed_bit_errors",)])
def test_another_version_number_resumes(without, tmp_path):
    path = stored_as(SHORT, tmp_path / "r.csv", without, oddm_version="0.3.0")
    assert counts(sim.run(LONG, path)) == counts(sim.run(LONG)) == counts(sim.load(path))


@pytest.mark.parametrize("without", [(), ("failed_bit_errors",)])
@pytest.mark.parametrize("change", [{"seed": 2}, {"iterations": 1}, {"speed_kmh": 200}])
def test_another_simulator_is_refused_though_its_version_is_ours(change, without, tmp_path):
    cells = {name: getattr(SHORT, name) for name in change}
    path = stored_as(dataclasses.replace(SHORT, **change), tmp_path / "r.csv", without, **cells)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"simulated otherwise here .* bit errors and now has"):
        sim.run(LONG, path)
    assert path.read_bytes() == before


def test_a_file_from_one_kind_of_processor_resumes_on_another(simd, tmp_path, monkeypatch):
    hard = dataclasses.replace(SHORT, scheme="qam-64", code="3/4", ebn0="6,20")
    sim.run(hard, tmp_path / "r.csv")
    monkeypatch.setenv("ODDM_SIMD", "portable")
    resumed = sim.run(dataclasses.replace(hard, max_frames=40), tmp_path / "r.csv")
    assert [c.frames for c in counts(resumed)] == [40, 40]
