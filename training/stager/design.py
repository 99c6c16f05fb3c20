"""The card of a stager that is yet to be trained."""

from collections.abc import Sequence
from itertools import pairwise

from ...core.channels import Role
from ...core.records import WINDOW_S
from ...models.card import Card, Input
from ...models.stager.bands import Band
from ...models.stager.layout import ARCHITECTURE
from ...processor.signal.block import STANDARD_EEG

CLASSIC_BANDS_HZ = ((0.5, 4.0), (4.0, 8.0), (8.0, 12.0), (12.0, 16.0), (16.0, 30.0))
SPECTRUM_BANDS_HZ = tuple(pairwise([0.5, *map(float, range(1, 31))]))
USUAL_ROLES = (Role.EEG, Role.EEG, Role.EOG)

_EOG_TOP_HZ = 16.0  # the Sleep-EDF tables have no EOG above it
_CHIN_BANDS_HZ = ((10.0, 20.0), (20.0, 32.0), (32.0, 45.0))


def new_card(
    *,
    classes: Sequence[str],
    epoch_s: float,
    roles: Sequence[Role] = USUAL_ROLES,
    bands_hz: Sequence[Band] = CLASSIC_BANDS_HZ,
) -> Card:
    """`roles` has one entry for each input, EEG first."""
    bands_by_role = {
        Role.EEG: bands_hz,
        Role.EOG: [band for band in bands_hz if band[1] <= _EOG_TOP_HZ],
        Role.CHIN: _CHIN_BANDS_HZ,
    }
    inputs = [
        Input(
            role=role,
            index=roles[:place].count(role),
            rate_hz=STANDARD_EEG.rate_hz,
            band_hz=(_CHIN_BANDS_HZ[0][0], _CHIN_BANDS_HZ[-1][1]) if role is Role.CHIN else STANDARD_EEG.band_hz,
        )
        for place, role in enumerate(roles)
    ]
    return Card(
        name="stager",
        version="untrained",
        task="staging",
        architecture=ARCHITECTURE,
        classes=list(classes),
        inputs=inputs,
        window_s=epoch_s,
        hop_s=epoch_s if epoch_s % WINDOW_S else WINDOW_S,
        features={"bands_hz": {role.value: [list(band) for band in bands_by_role[role]] for role in roles}},
    )
