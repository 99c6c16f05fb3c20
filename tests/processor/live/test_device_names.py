"""What the user is told about real LSL streams in the shapes of BlueMuse, muselsl and the OpenBCI GUI."""

import re
import shlex
from types import SimpleNamespace

import pylsl
import pytest

from somnoscope.processor.live.device_names import streams_named
from somnoscope.processor.live.source import NotReadyError, SideStreamMissingError
from somnoscope.transport.lsl import visible_streams
from support.services import unique
from support.waiting import wait_for

STREAMS = [
    ("Muse-AAAA (00:55:da) EEG", "EEG", 256, "LSLBridge"),
    ("Muse-AAAA (00:55:da) PPG", "PPG", 64, "LSLBridge"),
    ("Muse-BBBB (00:55:db) EEG", "EEG", 256, "LSLBridge"),
    ("Muse", "EEG", 256, "Muse00:55:DA:01"),
    ("Muse", "PPG", 64, "Muse00:55:DA:01"),
    ("Muse", "EEG", 256, "Muse00:55:DA:02"),
    ("obci_eeg1", "EEG", 250, "openbcigui"),
    ("obci_eeg1", "EEG", 250, "openbcigui"),
    ("Cyton+Daisy", "EEG", 125, "daisy"),
    ("Cues", "Markers", 0, "cues"),
]


@pytest.fixture(scope="module")
def visible():
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 1, rate_hz, "float32", source_id))
        for name, kind, rate_hz, source_id in STREAMS
    ]
    ours = {outlet.get_info().uid() for outlet in outlets}

    def all_of_ours():
        found = [info for info in visible_streams(1) if info.uid in ours]
        return len(found) == len(ours) and found

    return wait_for(all_of_ours)


def refusal(wanted, visible):
    with pytest.raises(NotReadyError) as raised:
        streams_named(wanted, visible, first_suffices=True)
    return str(raised.value)


def followed(message, visible):
    """The streams that each `--lsl` in the message gives."""
    return [streams_named(shlex.split(name)[0], visible) for name in re.findall(r'--lsl ("[^"]+")', message)]


def test_part_of_a_name_takes_nothing_and_is_told_the_whole_name_first(visible):
    assert 'Visible: "Muse-AAAA (00:55:da) EEG" (EEG), ' in refusal("Muse-AAAA", visible)
    assert len(streams_named("Muse-AAAA (00:55:da) EEG", visible)) == 1


def test_devices_with_one_source_id_are_offered_by_name(visible):
    first, second, _ = followed(refusal("LSLBridge", visible), visible)
    assert [info.name for info in first + second] == ["Muse-AAAA (00:55:da) EEG", "Muse-BBBB (00:55:db) EEG"]


def test_devices_with_one_name_are_offered_by_source_id(visible):
    choices = followed(refusal("Muse", visible), visible)
    assert [[info.source_id[-2:] for info in infos] for infos in choices] == [["01", "01"], ["02"]]


def test_devices_that_differ_in_nothing_must_be_renamed(visible):
    message = refusal("obci_eeg1", visible)
    assert "rename its stream" in message and "--lsl" not in message


def test_devices_that_differ_only_in_their_machine_are_offered_by_host():
    same = {"name": "obci_eeg1", "stype": "EEG", "source_id": "openbcigui", "sfreq": 250, "n_channels": 8, "dtype": 0}
    twins = [SimpleNamespace(**same, hostname=host, uid=unique(host)) for host in ("room-1", "room-2")]
    assert followed(refusal("obci_eeg1", twins), twins) == [twins[:1], twins[1:]]


def test_with_nothing_visible_the_senders_are_named():
    assert "No device is visible. Start its sender" in refusal("Muse", [])


@pytest.mark.parametrize("wanted", ["Cyton+Daisy+absent", "absent+Cyton+Daisy", "Cyton+Daisy+obci_eeg1"])
def test_the_eeg_can_begin_without_the_rest(visible, wanted):
    with pytest.raises(SideStreamMissingError):
        streams_named(wanted, visible)
    assert [info.name for info in streams_named(wanted, visible, first_suffices=True)] == ["Cyton+Daisy"]


def test_side_streams_do_not_begin_a_night(visible):
    assert "waiting for the stream 'absent'" in refusal("absent+Cues+Muse-AAAA (00:55:da) PPG", visible)
    assert "only markers" in refusal("Cues", visible)
