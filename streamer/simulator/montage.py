"""The channels of a simulated recording."""

from dataclasses import dataclass

CENTRAL = "EEG C4-M1"
FRONTAL = "EEG F4-M1"
LEFT_EYE = "EOG E1-M2"
RIGHT_EYE = "EOG E2-M1"
CHIN = "EMG Chin"
LEFT_LEG = "Leg L"
RIGHT_LEG = "Leg R"
ECG = "ECG"
AIRFLOW = "Airflow"
PRESSURE = "Nasal pressure"
THORAX = "Thorax"
ABDOMEN = "Abdomen"
SNORE = "Snore"
SPO2 = "SpO2"
PULSE = "Pulse"
POSITION = "Position"

BREATHING_RATE_HZ = 32
SUPINE, LEFT, RIGHT, PRONE, UPRIGHT = range(5)


@dataclass(frozen=True)
class Lead:
    label: str
    unit: str
    resolution: float  # of one digital step, in the unit
    rate_hz: int | None = None  # None: the night's main rate
    transducer: str = ""


_EEG = (Lead(CENTRAL, "uV", 0.05), Lead(FRONTAL, "uV", 0.05))
_BREATHING = (
    Lead(AIRFLOW, "a.u.", 0.0005, BREATHING_RATE_HZ, "Thermistor"),
    *(Lead(label, "a.u.", 0.0005, BREATHING_RATE_HZ) for label in (THORAX, ABDOMEN, SNORE)),
    Lead(SPO2, "%", 0.01, 1),
    Lead(PULSE, "bpm", 0.01, 1),
    Lead(POSITION, "", 0.01, 1),
)
MONTAGES = {
    "eeg": _EEG,
    "full": (
        *_EEG,
        *(Lead(label, "uV", 0.05) for label in (LEFT_EYE, RIGHT_EYE, CHIN, LEFT_LEG, RIGHT_LEG)),
        Lead(ECG, "uV", 0.2),
        *_BREATHING,
    ),
    "home": (Lead(PRESSURE, "a.u.", 0.0005, BREATHING_RATE_HZ), *_BREATHING),
}
