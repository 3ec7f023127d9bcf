# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings, array objects and results pickle under public names. Those of each release load."""

import copy
import dataclasses
import json
import pickle
import pickletools
import sys
import typing

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim
from released import MODULES, RELEASES

from command import run
from helpers import gaussian

FRAME = oddm.Frame(16, 8, 7, 4)


def through_pickle(thing):
    data = pickle.dumps(thing, protocol=2)
    named = [str(word) for code, word, _ in pickletools.genops(data) if code.name == "GLOBAL"]
    assert [name for name in named if "oddm" in name and "_" in name.split()[0]] == []
    return pickle.loads(data)


def test_every_public_class_goes_by_its_public_name():
    for module in MODULES.values():
        for kind in (getattr(module, name) for name in module.__all__):
            assert not isinstance(kind, type) or kind.__module__ == module.__name__
    assert typing.get_type_hints(sim.Result)["experiment"] is sim.Experiment


def released_objects(release):
    return through_pickle(pickle.loads((RELEASES[release] / "objects.pickle").read_bytes()))


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_pickles_load_and_pickle_again(release):
    things = released_objects(release)
    assert things["frame"] == oddm.Frame(8, 4, 2) and things["pulse"] == oddm.Pulse(4, 0.5, 6)
    assert things["schemes"] == [oddm.Hmim(2, 2, 2, 1.4), oddm.Qam(16), oddm.Im(4, 4, 3)]
    assert things["profile"] == oddm.Profile.named("eva") and things["path"] == (1j, 2, 3)
    result = things["result"]
    assert sim.run(result.experiment).points[0].counts == result.points[0].counts
    assert things["link"] == result.experiment.link() and result.points[0].record()["frames"] == 2
    assert things["counts"][1].frames_bad == 2 and things["rho_search"].rhos.tolist() == [1, 2]
    assert things["detection"].bits.size == 64 and things["reception"].taps.shape == (1, 32)


def test_the_objects_that_1_1_added_work_after_loading():
    things = released_objects("1.1.0")
    assert things["code"].encode(things["decoding"].bits).tolist() == [0] * 120
    assert things["mcs"] == oddm.MCS[3]
    assert things["table"].map([0, 1]).tolist() == [1j]
    air = things["channel"].transmit(FRAME.modulate(FRAME.with_pilots(np.ones((9, 8)))), 30)
    grid = FRAME.demodulate(air.received)
    assert things["detector"].detect(grid, *things["estimator"].estimate(grid)).bits.size == 288
    packets = sim.load(RELEASES["1.1.0"] / "packets.csv")
    assert things["packets"].experiment == packets.experiment
    assert [p.record() for p in things["packets"].points] == [p.record() for p in packets.points]
    assert things["error_counts"] == packets.points[0].counts
    again = oddm.analysis.scattering(RELEASES["1.1.0"] / "channels.npy")
    assert things["scattering"].delay_spread_s == pytest.approx(again.delay_spread_s)


def test_a_released_pickle_loads_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['frame'].cp_len)"
    path = RELEASES["1.0.0"] / "objects.pickle"
    assert run(sys.executable, "-c", script, path).stdout == "2\n"


@pytest.mark.parametrize("twin", [through_pickle, copy.copy, copy.deepcopy])
def test_the_twin_of_an_array_object_computes_the_same(twin, rng):
    channel = oddm.Channel(FRAME, oddm.Profile((0, 2), (0, -3), "symbols"), speed_kmh=100)
    detector = oddm.Detector(FRAME, "qam-16", "mrc", iterations=2, threads=2)
    estimator = oddm.ChannelEstimator(FRAME, "qam-16", refinements=1)
    sent = FRAME.modulate(FRAME.with_pilots(gaussian(rng, FRAME.data_rows, 8)))
    air = channel.transmit(sent, 10)
    assert np.array_equal(twin(channel).transmit(sent, 10).received, air.received)
    grid = FRAME.demodulate(air.received)
    estimate = estimator.estimate(grid)
    assert np.array_equal(twin(estimator).estimate(grid).taps, estimate.taps)
    found = detector.detect(grid, *estimate)
    assert np.array_equal(twin(detector).detect(grid, *estimate).llrs, found.llrs)
    assert np.array_equal(twin(found).llrs, found.llrs)


def test_a_channel_keeps_paths_that_were_used_up_or_changed():
    paths = [[1, 0, 1], [0.5j, 2, -1]]
    channels = oddm.Channel(FRAME, paths=paths), oddm.Channel(FRAME, paths=(p for p in paths))
    paths[0][0], channels[0].note = 7, "mine"
    for channel in channels:
        assert through_pickle(channel).draw() == [(1, 0, 1), (0.5j, 2, -1)]
    assert through_pickle(channels[0]).note == "mine"


@pytest.mark.parametrize("twin", [lambda e: e, through_pickle, copy.deepcopy])
@pytest.mark.parametrize("one, other", [("auto", "sic-mmse"), ("sic-mmse", "auto")])
def test_a_replaced_detector_brings_its_own_early_stop(one, other, twin):
    first, stops = twin(sim.Experiment(detector=one)), one == "auto"
    assert dataclasses.replace(first, detector=other) == sim.Experiment(detector=other)
    assert dataclasses.replace(first, detector=other, early_stop=stops).early_stop is stops
    given = twin(sim.Experiment(detector=one, early_stop=stops))
    assert dataclasses.replace(given, detector=other).early_stop is stops
    assert json.loads(json.dumps(dataclasses.asdict(first)))["early_stop"] is stops


def test_so_does_one_that_replaces_the_detector_of_a_result_file():
    experiment = sim.load(RELEASES["1.0.0"] / "unfinished.csv").experiment
    assert dataclasses.replace(experiment, detector="auto").early_stop
