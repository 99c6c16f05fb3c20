"""How a stager's inputs are arranged: the leads of one role share their bands and their encoder."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from ...core.channels import Role
from ..card import Card
from .bands import Band, BandPowers

ARCHITECTURE = "fused-lstm"

_BANDS_BY_ROLE = TypeAdapter(dict[Role, list[Band]])


@dataclass(frozen=True)
class Group:
    """The inputs of one role. `inputs` are their places among the card's inputs."""

    role: Role
    inputs: tuple[int, ...]
    bands_hz: tuple[Band, ...]
    band_powers: BandPowers


def groups_of(card: Card) -> list[Group]:
    """The EEG group comes first."""
    bands_by_role = _BANDS_BY_ROLE.validate_python(card.features["bands_hz"])
    groups = []
    for role in dict.fromkeys([Role.EEG, *(lead.role for lead in card.inputs)]):
        inputs = tuple(place for place, lead in enumerate(card.inputs) if lead.role is role)
        (rate_hz,) = {card.inputs[place].rate_hz for place in inputs}
        bands_hz = tuple(bands_by_role[role])
        band_powers = BandPowers(bands_hz, rate_hz=rate_hz, window_s=card.window_s, hop_s=card.hop_s)
        groups.append(Group(role, inputs, bands_hz, band_powers))
    return groups
