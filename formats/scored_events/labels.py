"""What scorers call the kinds of event that we detect."""

import re
import unicodedata

_MAX_LABEL_LENGTH = 120
_CAUSES = r"obstructive|central|mixed|unclassified|[ocm]"
_SIDES = r"left|right|both|bilateral|[lr]"
_AROUSAL_CAUSES = r"eeg|asda|aasm|micro|cortical|spontaneous|external|respiratory|resp|limb|plm|lm|snore"

# A label must match in full, so that a note such as "no apnea so far" is no event.
_PATTERNS = {
    "apnea": rf"(?:(?:{_CAUSES}) )?(?:sleep )?apn(?:ea|oea|oe)(?: (?:{_CAUSES}))?",
    "hypopnea": rf"(?:(?:{_CAUSES}) )?hyp(?:opn(?:ea|oea|oe))?(?: (?:{_CAUSES}))?",
    "desaturation": r"(?:(?:spo2|sao2|oxygen|relative) )?desat(?:uration)?(?: [34])?",
    "arousal": rf"(?:(?:{_AROUSAL_CAUSES}) ?)?arousal"
    rf"(?: (?:{_AROUSAL_CAUSES}|standard|cheshire|spont|apnea|hypopnea|desat|rera)| (?:aro|resulting from) .+)?",
    "leg_movement": rf"(?:(?:{_SIDES}|periodic|isolated) )*(?:(?:leg|limb) movement|plms?(?: lm)?|lm)"
    rf"(?: (?:{_SIDES}|periodic|isolated))*",
    "spindle": r"(?:sleep )?spindles?(?: (?:fast|slow))?",
    "cap_a": r"m?cap (?:phase )?a(?: phase)?(?: ?a?[123])?",
}
KINDS = tuple(_PATTERNS)


def kind_of(label: str) -> tuple[str, str] | None:
    """Our name and subtype for a scorer's label; None if it is none of `KINDS`."""
    if len(label) > _MAX_LABEL_LENGTH:
        return None
    plain = unicodedata.normalize("NFKD", label).casefold()
    words = re.findall(r"[a-z0-9]+", plain)
    text = " ".join(words)
    kind = next((kind for kind, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), None)
    return None if kind is None else (kind, _subtype(kind, words))


def _subtype(kind: str, words: list[str]) -> str:
    last = words[-1][-1]
    match kind:
        case "apnea" | "hypopnea":
            return next((cause for cause in ("obstructive", "central", "mixed") if {cause, cause[0]} & {*words}), "")
        case "desaturation" if words[-1].isdigit():
            return f"{last}%"
        case "leg_movement" if {"periodic", "plm", "plms"} & {*words}:
            return "periodic"
        case "cap_a" if last.isdigit():
            return f"A{last}"
    return ""
