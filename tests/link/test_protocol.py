# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's protocol on simulated time, over a model of the radio."""

import heapq
import itertools
import math
import random
import struct

import pytest
from gnuradio.oddm.radio._link import _header
from gnuradio.oddm.radio._link._adaptation import Step
from gnuradio.oddm.radio._link._protocol import Protocol

BURST = 0.0177  # at 480 ksym/s
ROOMS = [263, 480, 726, 1000, 1387, 1878, 2444, 3086, 3728, 4521, 5351]
NEEDS = [-4.5, -2.5, -0.5, 1.5, 4, 6, 8.5, 11.5, 13.5, 17, 19.5]
STEPS = [
    Step(mcs, "auto", room, need, -3 - mcs / 2, need / 1.2 + 14)
    for mcs, (room, need) in enumerate(zip(ROOMS, NEEDS))
]
SOUNDING = Step(0, 12, ROOMS[0], NEEDS[0], -12, 45)


class World:
    """Two ends. `fate` gives the delays of a burst's copies, so none if it is lost."""

    def __init__(self, seed=0, full_scale_db=36, **options):
        self.random, self.options, self.full_scale_db = random.Random(seed), options, full_scale_db
        self.ends = [self.new_end(), self.new_end()]
        self.now, self.free, self.flying = 0.0, [0.0, 0.0], []
        self.got, self.offered, self.bursts = [[], []], [0, 0], []
        self.fate = lambda side, burst: [0.005]
        self.order = itertools.count()

    def new_end(self):
        return Protocol(STEPS, SOUNDING, BURST, seed=self.random.random(), **self.options)

    def offer(self, side, size):
        self.offered[side] += 1
        packet = struct.pack(">Id", self.offered[side], self.now).ljust(size, bytes([side]))
        return self.ends[side].send(packet, self.now)

    def numbers(self, side):
        return [struct.unpack_from(">I", packet)[0] for _, packet in self.got[side]]

    def run(self, seconds, each_step=lambda: None, step=0.002):
        for _ in range(round(seconds / step)):
            self.now += step
            each_step()
            while self.flying and self.flying[0][0] <= self.now:
                _, _, side, payload, snr_db = heapq.heappop(self.flying)
                packets = self.ends[side].receive(payload, snr_db, self.now)
                self.got[side] += [(self.now, packet) for packet in packets]
            for side, end in enumerate(self.ends):
                if self.now >= self.free[side] and (burst := end.poll(self.now)):
                    self.radiate(side, burst, step)
        return self

    def radiate(self, side, burst, step):
        how = burst.step
        assert len(burst.payload) <= how.room
        self.bursts.append((side, burst))
        lasts = BURST * max(len(burst.payload) / how.room, 0.15)
        self.free[side] = max(self.free[side], self.now - step) + lasts
        noise = 10 ** (-(self.full_scale_db + how.level_db) / 10) + 10 ** (-how.clean_snr_db / 10)
        snr_db = -10 * math.log10(noise) + self.random.gauss(0, 0.3)
        for delay in self.fate(side, burst) if snr_db > how.needed_db else ():
            event = self.free[side] + delay, next(self.order), 1 - side, burst.payload, snr_db
            heapq.heappush(self.flying, event)

    def goodput(self, seconds):
        """In bits a symbol period, from the first end to the second, which is overloaded."""
        before = self.ends[1].counts().rx.bytes
        self.run(seconds, lambda: self.offer(0, 1500))
        return 8 * (self.ends[1].counts().rx.bytes - before) / seconds / 480e3


@pytest.mark.parametrize("seed", range(12))
def test_no_packet_comes_twice_or_out_of_order_whatever_the_air_does(seed):
    world = World(seed, lifetime=[0.3, 2][seed % 2])
    draw, loss = world.random, [0, 0.1, 0.5][seed % 3]

    def fate(side, burst):
        copies = 0 if draw.random() < loss else draw.choice([1, 1, 1, 2, 3])
        return [draw.choice([0.005] * 8 + [0.1, 4]) * draw.random() for _ in range(copies)]

    def upset():
        for side in (0, 1):
            if draw.random() < 0.08:
                world.offer(side, int(math.exp(draw.uniform(2.5, 9))))
            if draw.random() < 0.0005:
                world.ends[side] = world.new_end()
        if draw.random() < 0.002:
            world.full_scale_db = draw.choice([-20, 5, 13, 25, 36, 36])

    world.fate = fate
    world.run(20, upset, step=0.004)
    world.fate, world.full_scale_db = lambda *_: [0.005], 30
    world.run(7, step=0.004)
    for side in (0, 1):
        world.offer(1 - side, 20_000)
        numbers = world.run(0.5).numbers(side)
        assert numbers == sorted(set(numbers)) and numbers[-1] == world.offered[1 - side]
        assert all(set(packet[12:]) <= {1 - side} for _, packet in world.got[side])


def test_all_packets_cross_a_lossy_air_and_only_what_was_lost_goes_again():
    world, lost = World(mcs=5).run(1), []

    def fate(side, burst):
        is_lost = world.random.random() < 0.2
        lost.extend(_header.parse(burst.payload).pieces * is_lost)
        return [] if is_lost else [0.005]

    world.fate = fate
    for _ in range(200):
        world.offer(0, 1400)
        world.run(0.03)
    assert world.run(2).numbers(1) == list(range(1, 201))
    pieces = [piece for _, burst in world.bursts for piece in _header.parse(burst.payload).pieces]
    size = lambda pieces: sum(len(piece.data) for piece in pieces)  # noqa: E731
    assert size(pieces) == 200 * 1400 + size(lost) > 220 * 1400
    sender, receiver = (end.counts() for end in world.ends)
    assert (sender.tx.packets, sender.given_up, receiver.rx.bytes) == (200, 0, 200 * 1400)
    assert sender.tx.retransmissions > receiver.rx.retransmissions > 20


def test_a_packet_that_cannot_cross_is_given_up_in_time_and_blocks_nothing():
    world = World(lifetime=0.5).run(1)
    is_cursed = lambda burst: any(p.total == 777 for p in _header.parse(burst.payload).pieces)  # noqa: E731
    world.fate = lambda side, burst: [] if is_cursed(burst) else [0.005]
    for size in (777, 100):
        world.offer(0, size)
        world.run(0.004)
    assert world.run(0.45).numbers(1) == []
    assert world.run(0.2).numbers(1) == [2] and world.ends[0].counts().given_up == 1


def test_both_counters_wrap():
    world = World().run(1)
    for end in world.ends:  # as after 65,500 more bursts
        end._pairing.number += 65_500
        end._pairing.ack += 65_500
        end._pairing.unsettled.clear()
    world.flying.clear()
    world.fate = lambda *_: [] if world.random.random() < 0.05 else [0.005]
    world.run(10, lambda: [world.offer(0, 12) for _ in range(14)])
    assert world.run(1).numbers(1) == list(range(1, 70_001))


@pytest.mark.parametrize("pause", [0, 0.3, 5])
def test_traffic_resumes_within_a_second_of_a_restart(pause):
    world = World().run(1)
    world.goodput(1)
    world.fate = lambda *_: []
    world.run(pause)
    world.ends[1], world.fate = world.new_end(), lambda *_: [0.005]
    assert world.goodput(1) > 0.5 and world.goodput(1) > 4


def test_an_end_ignores_its_own_bursts_and_those_of_other_links():
    alone, other, near = World(), World(1, link_id=7).run(1), World(2).run(1)
    other.goodput(0.3)
    near.bursts.clear()
    near.goodput(0.3)
    end = alone.ends[0]
    foreign = [burst.payload for _, burst in other.bursts + near.bursts]
    for payload in [end.poll(0).payload, *foreign, b"\xe2" + foreign[0][1:]]:
        assert end.receive(payload, 20, 0) == []
    assert (end.counts().is_up, end.counts().ignored) == (False, len(foreign) + 2)

    stranger = near.new_end()  # it cannot take the place of a peer that is alive
    near.run(
        1, lambda: (b := stranger.poll(near.now)) and near.ends[0].receive(b.payload, 9, near.now)
    )
    assert near.goodput(0.5) > 4


def test_the_parser_takes_back_what_it_makes_and_the_link_survives_any_bytes():
    world = World().run(1)
    world.run(0.5, lambda: world.offer(0, world.random.choice([12, 300, 9000])))
    draw, parsed = world.random, 0
    valid = [burst.payload for side, burst in world.bursts if side == 0]
    assert all(_header.parse(payload).pack() == payload for payload in valid)
    for _ in range(6000):
        payload = bytearray(draw.choice(valid)[: draw.choice([None, None, draw.randrange(60)])])
        for _ in range(draw.randrange(4) * bool(payload)):
            payload[draw.randrange(min(len(payload), 36))] = draw.randrange(256)
        parsed += _header.parse(bytes(payload)) is not None
        world.ends[1].receive(bytes(payload), draw.choice([None, math.nan, 1e9, -99]), world.now)
        world.ends[1].poll(world.now)
    assert 1000 < parsed < 5000
    assert world.run(5).goodput(1) > 4


def test_the_mcs_follows_a_fall_and_a_rise():
    world = World().run(0.6)
    assert world.goodput(1) > 4.6
    world.full_scale_db = 13
    world.goodput(1)
    assert world.goodput(1) > 1.6 and world.ends[0].counts().tx.mcs == 5
    assert world.ends[1].counts().rx.snr_db == pytest.approx(13 - 5.5, abs=0.7)
    world.full_scale_db = 36
    world.goodput(1)
    assert world.goodput(1) > 4.6


def test_losses_overrule_a_good_snr_but_a_blockage_does_not():
    world = World().run(1)
    world.fate = lambda side, burst: [0.005] * (burst.step.mcs < 8)
    world.goodput(3)
    assert world.goodput(10) > 0.85 * 2.91
    world = World().run(1)
    world.fate = lambda *_: [0.005] * (world.now % 0.4 > 0.045)
    assert world.goodput(10) > 0.75 * 5.05


def test_a_fixed_mcs_holds_for_every_burst():
    world = World(mcs=2)
    assert 0.6 < world.run(0.5).goodput(2) < 0.68
    assert {burst.step.mcs for _, burst in world.bursts} == {2}


def test_no_mcs_is_chosen_that_the_peer_cannot_keep_up_with():
    world, cost = World().run(1), lambda mcs: 0.4 * 1.4 ** (mcs - 5)
    for _ in range(40):
        world.goodput(0.25)
        world.ends[1].note_load(cost(world.ends[1].counts().rx.mcs), world.now)
    assert cost(7) < 0.85 < cost(8) and world.ends[0].counts().tx.mcs == 7
    for _ in range(35):
        world.run(1, step=0.01).ends[1].note_load(0.1, world.now)
    assert world.ends[0].counts().tx.mcs == 10


def test_overload_leaves_the_queue_short():
    world = World().run(1)
    world.goodput(5)
    assert max(now - struct.unpack_from(">Id", packet)[1] for now, packet in world.got[1]) < 0.4
    counts = world.run(1).ends[0].counts()
    assert counts.tx.packets + counts.dropped == world.offered[0] and counts.dropped > 1000
