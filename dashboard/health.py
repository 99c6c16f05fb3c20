"""The ward as operators see it: `/healthz` and `/metrics`."""

from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from .ward import Bed, Ward

_BED_GAUGES: list[tuple[str, str, Callable[[Bed], float]]] = [
    ("heartbeat_age_seconds", "Since the bed's processor was last heard.", lambda bed: bed.heartbeat.age_s),
    ("processor_silent", "1 while the bed's processor is silent.", lambda bed: bed.heartbeat.is_silent),
    ("signal_lost", "1 while the bed's signal is lost.", lambda bed: bed.heartbeat.status.state == "lost"),
    ("lag_seconds", "By which the results trail the signal.", lambda bed: bed.heartbeat.status.lag_s),
    ("inference_seconds", "Of the latest forward pass.", lambda bed: bed.heartbeat.status.inference_ms / 1000),
    ("active_alarms", "Raised and not yet cleared.", lambda bed: bed.tile.n_alarms),
]


def health(ward: Ward, *, with_beds: bool) -> dict[str, Any]:
    states = {
        name: "silent" if bed.heartbeat.is_silent else bed.heartbeat.status.state for name, bed in ward.beds.items()
    }
    status = "down" if not ward.redis_is_up else "degraded" if {"silent", "fault"} & set(states.values()) else "ok"
    return {"status": status, "beds": states} if with_beds else {"status": status}


def metrics(ward: Ward) -> bytes:
    registry = CollectorRegistry()
    registry.register(_WardCollector(ward))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _WardCollector(Collector):
    def __init__(self, ward: Ward) -> None:
        self._ward = ward

    def collect(self) -> Iterator[Metric]:
        ward = self._ward
        yield GaugeMetricFamily("somnoscope_redis_up", "1 while Redis answers.", ward.redis_is_up)
        yield GaugeMetricFamily("somnoscope_browsers", "Open websockets.", ward.n_listeners)
        lost = CounterMetricFamily("somnoscope_lost_samples", "That never reached the processor.", labels=["bed"])
        for name, bed in ward.beds.items():
            lost.add_metric([name], bed.heartbeat.status.lost_samples)
        yield lost
        for metric, meaning, value in _BED_GAUGES:
            gauge = GaugeMetricFamily(f"somnoscope_{metric}", meaning, labels=["bed"])
            for name, bed in ward.beds.items():
                gauge.add_metric([name], value(bed))
            yield gauge
