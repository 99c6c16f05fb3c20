"""The two XML forms of the National Sleep Research Resource: its own, and Compumedics Profusion's."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...core.errors import InputError
from .labels import parse_coding
from .scoring import Mark, Scoring
from .times import parse_number


def read_xml(text: str) -> Scoring:
    try:
        root = ElementTree.fromstring(text.strip())
    except ParseError as error:
        raise InputError(f"its XML is damaged ({error}); export or download it again") from None
    except DefusedXmlException:
        raise InputError("its XML declares entities, which no hypnogram needs; remove the DOCTYPE") from None
    epochs = root.findall(".//{*}SleepStages/{*}SleepStage")
    if epochs:
        marks = [Mark(f"epoch {index + 1}", (epoch.text or "").strip(), index) for index, epoch in enumerate(epochs)]
        epoch_s = _seconds(root, "EpochLength") if _text(root, "EpochLength") else None
        return Scoring(marks, onsets_in_epochs=True, epoch_s=epoch_s, coding=parse_coding("rk"))
    marks = [
        # The concept is a name and a code: `Stage 2 sleep|2`.
        Mark(f"event {number}", _text(event, "EventConcept").split("|")[0], *_span(event))
        for number, event in enumerate(root.iterfind(".//{*}ScoredEvent"), 1)
        if _text(event, "EventType").casefold().startswith("stage")
    ]
    if not marks:
        raise InputError("its XML has no sleep stages; give an NSRR or Profusion annotation file")
    return Scoring(marks)


def _span(event: Element) -> tuple[float, float]:
    return _seconds(event, "Start"), _seconds(event, "Duration")


def _text(element: Element, tag: str) -> str:
    return element.findtext(f"{{*}}{tag}", "").strip()


def _seconds(element: Element, tag: str) -> float:
    seconds = parse_number(_text(element, tag))
    if seconds is None:
        raise InputError(f"its XML has {_text(element, tag)[:40]!r} for a <{tag}>; give a number of seconds")
    return seconds
