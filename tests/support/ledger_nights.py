"""Synthetic logs, for the ledger."""

from somnoscope.core.channels import Channel, Role
from somnoscope.core.records import Epoch, Event, NightStarted, Window
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.processor.analyses.catalogue import as_declared
from somnoscope.processor.summary.ledger import Ledger

FULL = (Role.EEG, Role.CHIN, Role.LEG, Role.AIRFLOW, Role.SPO2, Role.POSITION)
USABLE = {"eeg_s": 10, "eeg_uv_s": 10, "airflow_s": 10, "legs_s": 10, "spo2_s": 10, "spo2": 96, "spo2_min": 96}


def header(roles=FULL, **fields):
    channels = [Channel(role.value, 100, role=role) for role in roles]
    leads = {channel.label: [at] for at, channel in enumerate(channels)}
    return NightStarted(
        **{"bed": "b", "channels": channels, "leads": leads, "stages": list(HUMAN_STAGES), "epoch_s": 30} | fields
    )


def epochs(*stretches, start_s=0, **fields):
    """Each stretch is (stage, minutes)."""
    stages = [stage for stage, minutes in stretches for _ in range(round(minutes * 2))]
    return [Epoch(onset_s=start_s + 30 * number, stage=stage, **fields) for number, stage in enumerate(stages)]


def windows(minutes, measures=USABLE, *, start_s=0, **fields):
    onsets_s = (start_s + 10 * number for number in range(round(minutes * 6)))
    return [Window(onset_s=onset_s, quality={}, measures=measures, **fields) for onset_s in onsets_s]


def event(name, onset_s, duration_s=1, subtype="", status="confirmed"):
    return Event(
        id=f"{name} {onset_s}", onset_s=onset_s, duration_s=duration_s, event=name, subtype=subtype, status=status
    )


def events(name, count, *, subtype="", start_s=0):
    return [event(name, start_s + 10 * number, subtype=subtype) for number in range(count)]


def ledger_of(night, **options):
    return Ledger(night, as_declared(night), **options)


def summarise(records, *, night=None, complete=True, **options):
    ledger = ledger_of(night or header(), **options)
    for record in records:
        ledger.add(record)
    return ledger.summary(complete=complete)
