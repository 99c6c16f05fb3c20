import numpy as np

from somnoscope import Channel, Chunk
from somnoscope.core.channels import Role
from somnoscope.processor.front_end import FrontEnd
from somnoscope.processor.settings import Settings
from somnoscope.processor.signal.framing import MAX_BLOCK_FRAMES, MAX_BLOCK_SAMPLES
from somnoscope.processor.signal.gap_filling import GapFiller
from support.sleepers import eeg


def front_end(channels, *rows, **options):
    front = FrontEnd(channels, [], Settings(), 0, **options)
    front.receive([Chunk(0, 0, np.array(rows, np.float32))])
    return front


def test_blocks_are_capped_by_frames_and_a_short_last_frame_comes_alone():
    end_s = 10 * MAX_BLOCK_FRAMES + 34
    front = front_end([Channel("SpO2", 1, "%", Role.SPO2)], np.full(end_s, 97))
    blocks = list(front.last_blocks(end_s))
    assert [block.n_frames for block in blocks] == [MAX_BLOCK_FRAMES, 3, 1]
    assert blocks[-1].edges_s == [end_s - 4, end_s]


def test_blocks_are_capped_by_samples():
    front = front_end([Channel("Flow", 8192, "", Role.AIRFLOW)], np.zeros(8192 * 300))
    sizes = [len(block.traces[0].samples) for block in front.blocks()]
    assert sum(sizes) == 8192 * 300
    assert MAX_BLOCK_SAMPLES - 81920 < max(sizes) <= MAX_BLOCK_SAMPLES


def test_the_best_lead_is_chosen_frame_by_frame():
    rows = np.array([eeg(), eeg("EEG F4-M1")])[:, : 128 * 40]
    rows[0, 128 * 10 : 128 * 30] = np.nan
    rows[1, 128 * 20 : 128 * 30] = 0
    (block,) = front_end([Channel(label, 128, "uV", Role.EEG) for label in ("C4-M1", "F4-M1")], *rows).blocks()
    assert [trace and trace.lead.label for trace in block.best(Role.EEG)] == ["C4-M1", "F4-M1", None, "F4-M1"]
    assert block.traces[0].good.tolist() == [True, False, False, True]
    assert block.traces[0].edges.tolist() == [0, 1280, 2560, 3840, 5120]


def test_leads_of_any_role_can_be_asked_for():
    roles = {"Temp": Role.OTHER, "Light": Role.OTHER, "ECG1": Role.ECG, "ECG2": Role.ECG, "SpO2": Role.SPO2}
    channels = [Channel(label, 1, "", role) for label, role in roles.items()]
    rows = np.arange(50).reshape(5, 10)
    assert [lead.label for lead in front_end(channels, *rows).leads] == ["SpO2", "ECG1"]
    (block,) = front_end(channels, *rows, extra_leads={Role.OTHER: 1, Role.ECG: 2}).blocks()
    assert [trace.lead.label for trace in block.traces] == ["SpO2", "ECG1", "ECG2", "Temp"]
    np.testing.assert_array_equal(block.of(Role.OTHER)[0].samples, rows[0])


def test_gaps_are_filled_without_a_look_into_the_next_frame():
    gap = np.nan
    frames = [[gap, 1, gap, 3], [gap, 5, 6, gap], [8, 9, gap, gap], [gap] * 4, [gap] * 4, [gap, gap, 7, 8]]
    samples = np.array(frames).reshape(1, -1)
    restarts = GapFiller(rate_hz=2, n_leads=1).fill(samples, np.isnan(samples), np.arange(7) * 4)
    assert samples.reshape(6, 4).tolist() == [[1, 1, 2, 3], [4, 5, 6, 6], [8, 9, 9, 9], [0] * 4, [0] * 4, [7, 7, 7, 8]]
    assert restarts[0].tolist() == [True, False, False, True, False, True]
