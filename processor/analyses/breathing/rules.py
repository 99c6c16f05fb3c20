"""The fixed thresholds of breathing."""

BREATHING_EVENT_MIN_S = 10.0
FLOW_BASELINE_S = 120.0
HYPOPNEA_SENSORS = ("pressure", "flow")
BASELINE_QUANTILE = 0.75  # ours: the minutes before an event may hold other events
BASELINE_MAX_RISE = 3.0  # ours: times the median baseline of the last minutes
BREATH_S = (6.0, 12.0)  # ours: the shortest and the longest time in which the size of a breath is measured
FULL_FLOW = 0.5  # ours: breaths this large in one sensor rule out an apnea in another
NADIR_USUAL_DELAY_S = 20.0  # ours: decides between two events that could own one desaturation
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
