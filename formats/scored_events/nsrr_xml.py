"""Events in the XML of the National Sleep Research Resource: its own form, and Compumedics Profusion's."""

from xml.etree.ElementTree import Element

from ..hypnograms.times import parse_number
from ..hypnograms.xml_files import parse_xml
from .rows import Rows, check_size, seconds_in

_LEAST_FALL = 3.0
_DEEP_FALL = 4.0


def read_xml(text: str) -> Rows:
    """Other XML gives no events."""
    check_size(text.count("</ScoredEvent>"))
    rows = Rows()
    for number, element in enumerate(parse_xml(text).iterfind(".//{*}ScoredEvent"), 1):
        # A concept is NSRR's name and the lab's own: `Obstructive apnea|APNEA-OBSTRUCTIVE`.
        kind = rows.kind_of((_text(element, "EventConcept") or _text(element, "Name")).split("|")[0])
        if kind is None:
            continue
        if kind[0] == "desaturation" and (fall := _fall(element)) is not None:
            rows.kinds.add("desaturation")
            if fall < _LEAST_FALL:  # the files list slighter falls too, which no index counts
                continue
            kind = ("desaturation", "4%" if fall >= _DEEP_FALL else "3%")
        place = f"event {number}"
        onset_s = seconds_in(_text(element, "Start"), place)
        rows.add(kind, onset_s, seconds_in(_text(element, "Duration"), place), place)
    return rows


def _fall(element: Element) -> float | None:
    baseline = parse_number(_text(element, "SpO2Baseline"))
    nadir = parse_number(_text(element, "SpO2Nadir"))
    if baseline is None or nadir is None:
        return parse_number(_text(element, "Desaturation"))
    return round(baseline - nadir, 3)


def _text(element: Element, name: str) -> str:
    return element.findtext(f"{{*}}{name}", "").strip()
