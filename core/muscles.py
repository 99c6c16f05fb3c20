"""What the labels of leg and chin channels say: which leg, and which two electrodes lie on one muscle."""

import re
from typing import NamedTuple

from .channels import Role
from .roles import words

_MUSCLE_WORDS = r"leg|tib(?:ialis|iale?)?|ant(?:erior)?|at|plm|jambe|bein|been|gamba|pierna|chin|kinn|subm[a-z]*|menton"
_MARKS = {
    "l": r"left|lt|link[se]*|li|gauche|sx|sin[a-z]*|izq[a-z]*",
    "r": r"right|rt|recht[se]*|re|droite?|dx|destra|der[a-z]*",
    "c": r"cen[a-z]*|mid[a-z]*|mitte",
    "u": r"up(?:per)?|prox[a-z]*",
    "d": r"low(?:er)?|dist[a-z]*",
}
_TOKEN = re.compile("|".join([_MUSCLE_WORDS, "emg", *_MARKS.values(), r"\d+|[a-z]"]))
_SIDES = ("l", "r")
_SIGNS = ("+", "-")
# Of the electrodes on one muscle, the first in this order is taken against the second.
_POLES = ("+", "-", "1", "2", "u", "l", "d", "r", "z", "c", "3", "4", "a", "b", "p", "n")


class MuscleElectrode(NamedTuple):
    muscle: tuple[str, ...]  # the same for all electrodes on one muscle
    order: int


def leg_side(label: str) -> str | None:
    """`l`, `r`, or None when the label names no side."""
    _, marks = _parse(label)
    return next((mark for mark in marks if mark in _SIDES), None)


def muscle_electrode(label: str, role: Role) -> MuscleElectrode | None:
    """None unless the label may name one electrode of several. `Leg 1` and `Leg 2` are two legs, not one."""
    muscle, marks = _parse(label)
    if role is Role.LEG and len(marks) == 2:
        leg, pole = marks if marks[0] in _SIDES or marks[1] in _SIGNS else reversed(marks)
        is_one_leg = leg in _SIDES or pole in _SIGNS
        # `lleg_r` is one leg against the other.
        if is_one_leg and pole in _POLES and pole != "r":
            return MuscleElectrode((*muscle, leg), _POLES.index(pole))
    if role is Role.CHIN and len(marks) == 1 and marks[0] in _POLES:
        return MuscleElectrode(tuple(muscle), _POLES.index(marks[0]))
    return None


def _parse(label: str) -> tuple[list[str], list[str]]:
    """The words that name a muscle, and all other marks: `LAT-U` gives [at] and [l, u]."""
    text = re.sub(r"^pol | (ref|e1|avg|gnd)$", "", " ".join(words(label)))
    muscle = []
    marks = []
    for token in _TOKEN.findall(text):
        if re.fullmatch(f"{_MUSCLE_WORDS}|emg", token):
            muscle.append(token)
        else:
            marks.append(next((mark for mark, pattern in _MARKS.items() if re.fullmatch(pattern, token)), token))
    if sign := re.search(r"([+-])\)?\s*$", label):
        marks.append(sign[1])
    return muscle, marks
