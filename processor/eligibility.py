"""Whether a bed's channels can be scored. Light enough to ask before anything is started."""

from collections.abc import Sequence

from ..core.channels import Channel, Role
from ..core.errors import InputError
from ..core.montage import Montage, list_labels
from .signal.leads import MIN_ELECTRICAL_RATE_HZ, choose_leads


def arrange(channels: Sequence[Channel], montage: Montage, *, needs_eeg: bool = True) -> list[Channel]:
    """The channels with the user's roles and units.

    An oximeter alone is scored. Anything that might hold an EEG under a strange label is not passed over in silence.
    """
    channels = montage.apply(channels)
    roles = {lead.role for lead in choose_leads(channels)}
    is_oximeter = Role.SPO2 in roles and all(channel.rate_hz < MIN_ELECTRICAL_RATE_HZ for channel in channels)
    is_waived = bool(roles) and list(montage.labels.get(Role.EEG, ())) == ["none"]
    if Role.EEG in roles or is_oximeter or is_waived or not needs_eeg:
        return channels
    if all(channel.label.isdigit() for channel in channels):
        raise InputError(
            f"the {len(channels)} channels have no labels; map them by number, such as --eeg 1 --eog 2 --unit uV"
        )
    otherwise = ", or go on without staging with --eeg none" if roles else ""
    raise InputError(
        f"no EEG channel of at least {MIN_ELECTRICAL_RATE_HZ:g} Hz among {list_labels(channels)}; "
        f"name one with --eeg{otherwise}"
    )
