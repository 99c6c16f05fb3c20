"""Every threshold of the detectors and the cards.

docs/scores.md explains them. "Ours" marks those that no published rule gives.
"""

# Breathing (AASM 2012). Flow is a share of the baseline excursion.
BREATHING_EVENT_MIN_S = 10.0
APNEA_MAX_FLOW = 0.1
HYPOPNEA_MAX_FLOW = 0.7
FLOW_BASELINE_S = 120.0
NADIR_MAX_DELAY_S = 45.0
NADIR_USUAL_DELAY_S = 20.0  # ours: decides between two events that could own one desaturation
AROUSAL_MAX_DELAY_S = 5.0  # ours
EFFORT_ABSENT_SHARE = 0.2  # ours
APNEA_MAX_S = 180.0  # ours: anything longer is real only if SpO2 falls; this much steady SpO2 blames the sensor
STANDSTILL_MIN_FALL = 4.0  # ours: of SpO2, in points, which shows that absent airflow is not the sensor
STEADY_SPO2_MAX_FALL = 2.0  # ours
STEADY_SPO2_MIN = 80.0  # ours: a lower SpO2 does not reassure, however steady
SENSOR_DOUBT_S = 420.0  # ours: for this long, a late fall (as on oxygen) can still overturn the blame on the sensor
STANDSTILL_MAX_GAP_S = 60.0  # ours: an apnea is not drawn across a longer gap
FAINT_FLOW = 0.2  # ours: after that, a signal this faint is believed
FAINT_BREATHING_MIN_S = 180.0  # ours: only once it has kept a rhythm for this long
BREATH_RATE_HZ = (0.1, 1.7)  # ours
FAST_BREATH_HZ = 0.7  # ours: faster breathing varies more,
FAST_BREATH_SPREAD = 0.15  # ours: by this share of its rate,
FAST_BREATH_MIN_SHARE = 0.7  # ours: and must hold this much of the power
HEARTBEAT_MIN_HZ = 0.4  # ours: a weak rhythm above this may be the heart's,
HEARTBEAT_MIN_RATIO = 1.5  # ours: if it is this much faster than the breathing was
BREATH_MIN_SMOOTHNESS = 0.55  # ours: the correlation of neighbouring ticks; noise and heartbeats have less
BREATH_RHYTHM_MIN_SHARE = 0.5  # ours: of the power, at one rate, before a signal is taken for breathing

# Oximetry, in per cent.
DESATURATION_MIN_FALL = 3.0
DEEP_DESATURATION_MIN_FALL = 4.0
LOW_SPO2 = 90.0
SPO2_BASELINE_S = 120  # ours
RECOVERY_MAX_S = 120  # ours: from the nadir until SpO2 has risen by the same 3 again
GRAVE_FALL = 10.0  # ours: a fall this deep counts without a recovery,
GRAVE_FALL_MIN_S = 20.0  # ours: once it has been read for this long
PLAUSIBLE_SPO2 = (40.0, 100.5)  # ours
SPO2_CODES_BELOW = 10.0  # ours: lower values mean "no reading"; from here to the plausible range they still alarm
PLAUSIBLE_PULSE_BPM = (5.0, 250.0)  # ours

# EMG. Amplitudes are of the rectified signal.
EMG_BAND_HZ = (10.0, 100.0)
LEG_ONSET_UV = 8.0
LEG_OFFSET_UV = 2.0
LEG_QUIET_S = 0.5
LEG_MOVEMENT_S = (0.5, 10.0)
LEG_BREATHING_MARGIN_S = 0.5
PLM_INTERVAL_S = (5.0, 90.0)
PLM_MIN_MOVEMENTS = 4
ATONIA_MAX_UV = 1.0  # Ferri 2010, as are the next two
ATONIA_UNDECIDED_MAX_UV = 2.0
ATONIA_HALF_WINDOW_S = 30
ATONIA_MIN_RATE_HZ = 100.0  # ours
CHIN_RISE_MIN_S = 1.0
CHIN_RISE_RATIO = 2.0  # ours

# EEG. Ratios are of amplitudes, to the background of the same band.
AROUSAL_MIN_S = 3.0
AROUSAL_PRIOR_SLEEP_S = 10.0
AROUSAL_RATIO = 2.0  # ours
SPINDLE_HZ = (11.0, 16.0)
SPINDLE_S = (0.5, 3.0)
SPINDLE_EDGE_RATIO = 2.0  # ours
SPINDLE_PEAK_RATIO = 3.0  # ours
SPINDLE_MIN_SHARE = 0.4  # ours: of the power from 4 to 30 Hz
SLOW_WAVE_S = (0.5, 2.0)
SLOW_WAVE_MIN_UV = 75.0
SLOW_WAVE_MAX_UV = 500.0  # ours: anything larger is an artefact
K_COMPLEX_ALONE_S = 3.0  # ours
K_COMPLEX_RATIO = 3.0  # ours
DEPTH_MIDPOINT_DB = 14.0  # ours: delta over beta power at depth 0.5, halfway from wake to N3 in 11 people
DEPTH_SCALE_DB = 4.0  # ours

# Cyclic alternating pattern (Terzano 2001).
CAP_PHASE_S = (2.0, 60.0)
CAP_EDGE_RATIO = 4 / 3
CAP_PEAK_RATIO = 2.0  # ours: an A phase must reach this,
CAP_PEAK_MIN_S = 2.0  # ours: for this long
CAP_A2_FAST_SHARE = (0.2, 0.5)  # A1 lies below, A3 above
CAP_MIN_CYCLES = 2
