"""Unreferenced electrodes, socket numbers and studies without an EEG, through the commands."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import InputError, Recording
from somnoscope.cli.main import somnoscope as cli
from somnoscope.formats.night.folder import NightFolder
from support.devices import Device, described
from support.edf_files import Signal, write_edf
from support.services import Monitor, records_in, the_night, unique
from support.sleepers import agreement, eeg, hypnogram_in
from support.waiting import wait_for

RATE_HZ = 128


def run(*arguments):
    done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def scored(path, *flags):
    """The hypnogram, and what was printed as notices."""
    out = path.parent / f"scored-{len(list(path.parent.iterdir()))}"
    done = run("score", path, "--out", out, *flags)
    return hypnogram_in(out / path.stem), done.stderr


def bdf(path, **rows):
    return write_edf(path, [Signal(label, samples, RATE_HZ) for label, samples in rows.items()], bdf=True)


def biosemi(path, derivation):
    """Every electrode has its own offset, and the noise of the amplifier's common sensor."""
    common = np.random.default_rng(0).normal(0, 60, len(derivation))
    return bdf(path, C3=common + derivation + 9000, C4=common + derivation - 5000, EXG1=common + 2000)


def test_an_unreferenced_file_is_warned_of_and_a_named_derivation_restores_deep_sleep(real_data, tmp_path):
    derivation = Recording(real_data / "nights" / "ucddb018.edf").read(7000, 9400)[0].samples[0]
    truth, _ = scored(bdf(tmp_path / "bipolar.bdf", EEG=derivation))
    path = biosemi(tmp_path / "biosemi.bdf", derivation)
    stages, notices = scored(path)
    assert agreement(stages, truth) < 0.8
    assert "No reference was found for C4, C3" in notices and "--eeg C4-EXG1" in notices
    stages, notices = scored(path, "--eeg", "C4-EXG1")
    assert "reference" not in notices
    assert stages.count("N3") >= 30 and agreement(stages, truth) > 0.97


def test_info_shows_the_leads_and_the_warning(tmp_path):
    path = biosemi(tmp_path / "biosemi.bdf", eeg()[: 30 * RATE_HZ])
    assert "--eeg C4-EXG1" in run("info", path).stdout
    facts = json.loads(run("info", path, "--json", "--eeg", "C4-EXG1").stdout)
    assert (facts["leads"], facts["warnings"]) == ([{"label": "C4-EXG1", "role": "eeg"}], [])


def test_sockets_are_not_taken_for_places(tmp_path):
    samples = eeg()[: 30 * RATE_HZ]
    path = bdf(tmp_path / "cap.bdf", **{f"{bank}{n}": samples * (1 + n) for bank in "ABCD" for n in range(1, 33)})
    with pytest.raises(InputError, match="A1 to D32 number the amplifier's sockets"):
        scored(path)
    assert scored(path, "--eeg", "B2-D1")[0] == ["W"]


@pytest.mark.parametrize("flat_from_s", [0, 40])
def test_a_flat_reference_is_warned_of_once(tmp_path, flat_from_s):
    samples = eeg()[: 90 * RATE_HZ]
    mastoid = np.where(np.arange(len(samples)) < flat_from_s * RATE_HZ, samples[::-1] / 4, 0)
    _, notices = scored(bdf(tmp_path / "night.bdf", C4=samples, M1=mastoid))
    assert notices.count("The reference M1 is flat") == 1


@pytest.mark.parametrize("labels", [["NEWAIR"], ["VTH", "VAB", "SpO2"]])
def test_a_study_of_breathing_needs_no_flag(tmp_path, labels):
    times_s = np.arange(300 * 25) / 25
    breaths = np.sin(2 * np.pi * times_s / 4) * np.where(abs(times_s - 200) < 12, 0.02, 1)
    signals = [
        Signal(label, np.full(300, 96.0), 1, "%") if label == "SpO2" else Signal(label, breaths, 25) for label in labels
    ]
    stages, notices = scored(write_edf(tmp_path / "night.edf", signals))
    assert stages == ["?"] * 10
    assert notices.count("There is no EEG") == 1
    if "NEWAIR" in labels:
        (events,) = tmp_path.glob("*/night/events.csv")
        assert "apnea" in events.read_text()


@pytest.mark.slow
def test_a_live_bed_takes_a_derivation_and_logs_its_warnings(tmp_path):
    samples = np.array([eeg(), np.zeros_like(eeg())])
    device = Device(unique("amplifier"), samples, RATE_HZ, described("C4", "EXG1"))
    with device, Monitor("--lsl", device.name, "--eeg", "C4-EXG1", out=tmp_path) as monitor:
        wait_for(lambda: "The reference EXG1 is flat" in monitor.output, timeout_s=90)
        monitor.interrupt()
    night = the_night(tmp_path)
    assert NightFolder(night).header.leads == {"C4-EXG1": [0, 1]}
    assert any("nothing is subtracted in C4-EXG1" in notice["text"] for notice in records_in(night, "notice"))
