# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files after a spreadsheet has saved them, and labels in any script."""

import csv
import dataclasses
import re
import warnings

import pytest
from gnuradio.oddm import sim

from recordings import command

SMALL = sim.Experiment(m=16, n=8, channel="uniform", ebn0=[4.125, 9], max_frames=12, seed=1234)
BER = ("ber", "--m", 8, "--n", 8, "--channel", "awgn", "--ebn0", 4, "--max-frames", 2)


def resave(path, change, delimiter=";", encoding="utf-8-sig", above=""):
    with open(path, encoding="utf-8") as file:
        rows = [change(row) for row in csv.DictReader(file)]
    with open(path, "w", newline="", encoding=encoding) as file:
        file.write(above)
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def localized(true, false, thousands, decimal):
    def cell(text):
        if re.fullmatch(r"\d+(\.\d+)?", text):
            number = f"{float(text):,}".removesuffix(".0")
            return number.translate({ord(","): thousands, ord("."): decimal})
        return {"True": true, "False": false}.get(text, text)

    return lambda row: {name: cell(text) for name, text in row.items()}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "words, encoding",
    [
        (("WAHR", "FALSCH", ".", ","), "cp1252"),
        (("VRAI", "FAUX", "\u202f", ","), "utf-16"),
        (("ИСТИНА", "ЛОЖЬ", "\u00a0", ","), "cp1251"),
        (("PRAWDA", "FAŁSZ", "", ","), "cp1250"),
        (("DOĞRU", "YANLIŞ", ".", ","), "utf-8"),
        (("TRUE", "FALSE", ",", "."), "utf-8-sig"),
    ],
)
def test_another_languages_numbers_and_booleans(words, encoding, tmp_path):
    result = sim.run(dataclasses.replace(SMALL, delay_spread_ns=1.125), tmp_path / "r.csv")
    resave(tmp_path / "r.csv", localized(*words), encoding=encoding)
    loaded = sim.load(tmp_path / "r.csv")
    assert loaded.points == result.points
    assert (loaded.experiment.seed, loaded.experiment.delay_spread_ns) == (1234, 1.125)
    assert (loaded.experiment.on_grid, loaded.experiment.estimate) == (True, False)


@pytest.mark.parametrize(
    "code, date",
    [
        ("1/2", "01. Feb"),
        ("1/2", "1月2日"),
        ("2/3", "2026-03-02"),
        ("2/3", "46056"),
        ("3/4", "4-mars"),
        ("3/4", "3/4/26"),
    ],
)
def test_a_rate_that_became_a_date(code, date, tmp_path):
    sim.run(dataclasses.replace(SMALL, code=code), tmp_path / "r.csv")
    resave(tmp_path / "r.csv", lambda row: row | {"code": date})
    assert sim.load(tmp_path / "r.csv").experiment.code == code


def test_what_a_spreadsheet_has_destroyed_is_not_believed(tmp_path):
    path, longer = tmp_path / "r.csv", dataclasses.replace(SMALL, max_frames=30)
    sim.run(SMALL, path)
    resave(path, lambda row: row | {"failed_frames": "01.02.2003"}, ",", "utf-8")
    with pytest.warns(UserWarning, match="failed_frames"):
        resumed = sim.run(longer, path)
    assert [p.counts for p in resumed.points] == [p.counts for p in sim.run(longer).points]
    assert {p.failed_frames for p in resumed.points} == {()}
    resave(path, lambda row: row | {"seed": "1.23457E+11"})
    with pytest.raises(ValueError, match=r"seed=1.23457E\+11 has lost digits"):
        sim.load(path)


def test_what_the_user_added_is_kept_on_resume(tmp_path):
    path = tmp_path / "r.csv"
    sim.run(SMALL, path)
    added = {"BER (%)": "0,5", "备注": 'a "good"\nrun', "%": "=A2*100"}
    resave(
        path, lambda row: {"Run": row["ebn0_db"]} | row | added, above="sep=;\nTunnel;;\n# by day\n"
    )
    longer = dataclasses.replace(SMALL, ebn0=[0, 4.125, 9], max_frames=20)
    for _ in range(2):
        assert sim.run(longer, path).points == sim.run(longer).points
        with open(path, encoding="utf-8", newline="") as file:
            assert [next(file), next(file)] == ["\ufeff# Tunnel\n", "# by day\n"]
            rows = list(csv.DictReader(file))
        assert [row["Run"] for row in rows] == ["", "4.125", "9.0"]
        assert {name: rows[1][name] for name in added} == added


@pytest.mark.parametrize("note, encoding", [("Ђак, туннель", "cp1251"), ("隧道の表", "cp932")])
def test_notes_in_a_code_page_keep_their_bytes(note, encoding, tmp_path):
    sim.run(SMALL, path := tmp_path / "r.csv")
    resave(path, lambda row: row | {"note": note}, encoding=encoding)
    with pytest.warns(UserWarning, match="line 2 is not Unicode"):
        sim.run(dataclasses.replace(SMALL, max_frames=20), path)
    with open(path, encoding=encoding) as file:
        assert [(row["frames"], row["note"]) for row in csv.DictReader(file)] == [("20", note)] * 2


@pytest.mark.parametrize(
    "text", ["क्\u200dष", "👩\u200d🔬 🏴\U000e0067\U000e007f", "ภาษา\u200bไทย", "שלום\u200f!"]
)
def test_any_script_stays_whole_in_the_terminal(text, capfd, tmp_path):
    command(capfd, "tx", "--text", text, "--out", tmp_path / "a.cf32")
    assert command(capfd, "rx", tmp_path / "a.cf32").out == text + "\n"
    assert command(capfd, *BER, "--label", text).out.startswith(text + ": ")


@pytest.mark.parametrize(
    "label, cause",
    [("\U0010fffd\U0010fffc", "no installed font"), ("word " * 150, "cut after 4 lines")],
)
def test_a_label_that_cannot_be_drawn_gives_one_line(label, cause, capfd, tmp_path):
    said = command(capfd, *BER, "--label", label, "--plot", tmp_path / "p.png").err
    (line,) = [line for line in said.splitlines() if "arning" in line]
    assert line.startswith("oddm ber: warning: the plot cannot draw the label")
    assert cause in line


def test_a_long_label_is_wrapped_inside_the_axes(tmp_path):
    label = "Туннель, ρ = 1.1, with an estimated channel; " * 4
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        axes = sim.plot(sim.run(dataclasses.replace(SMALL, label=label)), tmp_path / "p.png").axes[
            0
        ]
    assert axes.get_legend().get_texts()[0].get_text().split() == label.split()
    assert axes.get_legend().get_window_extent().x1 < axes.get_window_extent().x1
