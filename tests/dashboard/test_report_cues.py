from somnoscope import Epoch
from somnoscope.core.cues import NightCues
from somnoscope.core.records import Correction, Cue, CueHold, CueResponse, NightEnded
from somnoscope.core.scoring import Scoring
from somnoscope.dashboard.report.cues import CueSection
from support.cue_beds import header


def cue(number, time_s, reached_deg, microvolts, **fields):
    about = {"cue": "click", "sham": False, "stage": "N3", "lead": "C4-M1", "phase_deg": 180} | fields
    response = CueResponse(number=number, phase_deg=reached_deg, eeg_uv=[microvolts] * 81)
    return [Cue(number=number, time_s=time_s, **about), response]


def test_the_figures_leave_out_late_cues_and_follow_corrections():
    records = [
        *(Epoch(onset_s=onset_s, stage="N3") for onset_s in (0, 30)),
        Correction(onset_s=30, stage="W"),
        CueHold(time_s=0, reason=""),
        *cue(1, 10, -170, 20),
        *cue(2, 20, 170, 40),
        *cue(3, 25, 0, 900, outcome="late"),
        *cue(4, 40, 0, -10, sham=True),
        CueHold(time_s=45, reason="stopped"),
        NightEnded(time_s=60),
    ]
    section = CueSection(NightCues(records), Scoring.of(header(), records))
    assert section.by_stage() == [("W", 0, 1), ("N3", 2, 0)] and section.cues.n_late == 1
    assert section.minutes() == [("Armed", 0.75), ("Stopped by hand", 0.25)]
    phases = section.phases()
    assert (phases.n_cues, abs(phases.mean_deg), phases.near_share) == (3, 180, 2 / 3)
    (real, sham), reach_uv = section.averages()
    assert real.path.startswith("M-1.50 -30.0L") and sham.path.endswith("L2.50 10.0") and reach_uv == 50


def test_a_night_without_a_cue_says_why():
    cues = NightCues([CueHold(time_s=0, reason="warm_up"), CueHold(time_s=100, reason="unit"), NightEnded(time_s=900)])
    assert "No cues" in cues.describe() and "--unit" in cues.describe()
