"""Hypnograms in XML: NSRR's own form, Compumedics Profusion, Philips Alice (RML) and Wonambi."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...core.errors import InputError
from .labels import names_a_stage, parse_coding
from .lights import switch_of
from .marks import Context, Mark, MarkList
from .times import parse_clock, parse_moment, parse_seconds

MAX_TAGS = 2_000_000


def parse_xml(text: str) -> Element:
    if text.count("<") > MAX_TAGS:
        raise InputError(f"its XML has over {MAX_TAGS:,} tags, the limit; export the stages alone")
    try:
        return ElementTree.fromstring(text.strip())
    except ParseError as error:
        raise InputError(f"its XML is damaged ({error}); export or download it again") from None
    except DefusedXmlException:
        raise InputError("its XML declares entities, which no hypnogram needs; remove the DOCTYPE") from None


def read_xml(text: str, context: Context) -> MarkList:
    root = parse_xml(text)
    if root.find(".//{*}StagingData") is not None:
        return _alice(root, context)
    if root.find("rater") is not None:
        return _wonambi(root, context)
    if root.find(".//{*}SleepStages/{*}SleepStage") is not None:
        return _profusion(root)
    return _nsrr(root)


def _profusion(root: Element) -> MarkList:
    epochs = root.iterfind(".//{*}SleepStages/{*}SleepStage")
    marks = [Mark(f"epoch {index + 1}", (epoch.text or "").strip(), index) for index, epoch in enumerate(epochs)]
    events = [(switch_of(_text(event, "Name")), event) for event in root.iterfind(".//{*}ScoredEvent")]
    return MarkList(
        marks,
        onsets_in_epochs=True,
        epoch_s=_seconds(root, "EpochLength") if _text(root, "EpochLength") else None,
        coding=parse_coding("rk"),
        stated_lights=[(switch, _seconds(event, "Start")) for switch, event in events if switch],
    )


def _nsrr(root: Element) -> MarkList:
    marks = []
    for number, event in enumerate(root.iterfind(".//{*}ScoredEvent"), 1):
        label = _text(event, "EventConcept").split("|")[0]  # a name and a code: `Stage 2 sleep|2`
        if _text(event, "EventType").casefold().startswith("stage"):
            marks.append(Mark(f"event {number}", label, _seconds(event, "Start"), _seconds(event, "Duration")))
        elif switch_of(label):
            marks.append(Mark(f"event {number}", label, _seconds(event, "Start")))
    if not marks:
        raise InputError("its XML has no sleep stages; give an NSRR, Profusion, Alice or Wonambi file that has them")
    clock = parse_clock(root.findtext(".//{*}ClockTime", "").strip().rpartition(" ")[2])
    return MarkList(marks, clock_at_zero=clock)


def _alice(root: Element, context: Context) -> MarkList:
    """Only changes of stage are listed, and the last stage lasts to the end of the session."""
    sessions = root.findall(".//{*}Sessions/{*}Session")
    if len(sessions) > 1:
        raise InputError(f"it has {len(sessions)} sessions, and we read one; export the stages as CSV or EDF+")
    stages, notes = _alice_stages(root)
    start = parse_clock(_text(sessions[0], "RecordingStart")) if sessions else None
    offset_s = context.offset_s(start)
    onsets_s = [_seconds(stage, "Start") for stage in stages]
    if sessions and _text(sessions[0], "Duration"):
        end_s = _seconds(sessions[0], "Duration")
    elif context.duration_s:
        end_s = context.duration_s - offset_s
    else:
        raise InputError("it does not say when its last stage ends; give it with its recording, with --hypnogram")
    marks = [
        Mark(f"the stage at {onset_s:g} s", stage.get("Type", ""), onset_s, max(next_s - onset_s, 0))
        for stage, onset_s, next_s in zip(stages, onsets_s, [*onsets_s[1:], end_s], strict=True)
    ]
    lights = []
    for element in root.iter():
        text = (element.text or "").strip()
        if switch := switch_of(element.tag.rpartition("}")[2]):
            moment = parse_moment(text)
        else:
            switch = switch_of(element.get("Type", "")) or switch_of(text)
            moment = parse_moment(element.get("Start", "")) if switch else None
        if switch and moment is not None:
            lights.append((switch, moment))
    return MarkList(marks, offset_s=offset_s, clock_at_zero=start, stated_lights=lights, notes=notes)


def _alice_stages(root: Element) -> tuple[list[Element], tuple[str, ...]]:
    """A person's stages if there are any, else the program's; by the rules that Alice was set to show."""
    shown = next(root.iterfind(".//{*}StagingData")).get("StagingDisplay", "")
    for author, notes in (("User", ()), ("Machine", ("The stages are Alice's automatic ones; nobody scored them.",))):
        stagings = root.findall(f".//{{*}}{author}Staging/*")
        for staging in sorted(stagings, key=lambda staging: not staging.tag.endswith(f"{shown}Staging")):
            stages = staging.findall("{*}Stage")
            if any(names_a_stage(stage.get("Type", "")) for stage in stages):
                return sorted(stages, key=lambda stage: _seconds(stage, "Start")), notes
    raise InputError("it is an Alice file without adult sleep stages; stage the night, and export it again")


def _wonambi(root: Element, context: Context) -> MarkList:
    raters = [rater for rater in root.iterfind("rater") if any(map(_is_staged, rater.iterfind("stages/epoch")))]
    if not raters:
        raise InputError("it is a Wonambi file in which no epoch has a stage; give one that was scored")
    if len(raters) > 1:
        raise InputError(f"it has the stages of {len(raters)} raters; in Wonambi, export those of one as CSV")
    marks = []
    for number, epoch in enumerate(raters[0].iterfind("stages/epoch"), 1):
        onset_s = _seconds(epoch, "epoch_start")
        marks.append(Mark(f"epoch {number}", _text(epoch, "stage"), onset_s, _seconds(epoch, "epoch_end") - onset_s))
    for bookmark in raters[0].iterfind("bookmarks/bookmark"):
        if switch_of(name := _text(bookmark, "bookmark_name")):
            marks.append(Mark("a bookmark", name, _seconds(bookmark, "bookmark_start")))
    for kind in raters[0].iterfind("events/event_type"):
        if switch_of(name := kind.get("type", "")):
            marks += [Mark("an event", name, _seconds(event, "event_start")) for event in kind.iterfind("event")]
    start = parse_clock(root.findtext("dataset/start_time", "").strip())
    return MarkList(marks, offset_s=context.offset_s(start), clock_at_zero=start)


def _is_staged(epoch: Element) -> bool:
    return names_a_stage(_text(epoch, "stage"))


def _text(element: Element, name: str) -> str:
    """The attribute or the child of that name."""
    return (element.get(name) or element.findtext(f"{{*}}{name}", "")).strip()


def _seconds(element: Element, name: str) -> float:
    seconds = parse_seconds(_text(element, name))
    if seconds is None:
        raise InputError(f"its XML has {_text(element, name)[:40]!r} for a {name}; give a number of seconds")
    return seconds
