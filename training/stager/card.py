"""What a trained stager's card says about it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...models.architectures import Weights
from ...models.card import Card
from ...models.stager.familiarity import FOREHEAD_PAIRS_ARE_UNFAMILIAR, QUICK_RATE, STRANGENESS_RATE
from ..public_names import data_set_of
from ..run import model_version
from .night import Night
from .raw_signals import NoisyLead

_SLEEP_EDF_CREDIT = (
    "Sleep-EDF Expanded (Kemp et al. 2000, PhysioNet), ODC-By 1.0; stages scored by the experts of that study."
)
_SLEEP_EDF_TABLES_CREDIT = (
    "Features from the repositories Giriiri-g/Sleep-Staging and rohnns/automated-sleep-staging; "
    "labels from NEMAR nm000185 (ODbL 1.0)."
)
_LODE_NAME = re.compile(r"DL\d{3}_night\d+")
_LODE_CREDIT = (
    "LODE (Elce, Bergamo, Avvenuti, Bellesi, Bernardi; DREAM database), CC BY 4.0; its authors marked the bad leads."
)
_UCDDB_NAME = re.compile(r"ucddb\d{3}")
_UCDDB_CREDIT = (
    "St Vincent's / UCD Sleep Apnea Database (UCDDB, PhysioNet), ODC-By 1.0, via kakao-bits/SleepEEgClassification; "
    "stages scored by the experts of that study. UCDDB is therefore no new laboratory to this model."
)
_WEAKNESSES = (
    "It reads band powers, so it cannot see single spindles, K-complexes or eye movements.",
    "It ignores amplitude, so it judges slow waves against the same night's past and not by the 75 µV rule.",
    "A start in mid-sleep is worse than a start in wake, until each lead has seen several stages.",
    "In its first minutes it can take noisy sleep for wake, and noisy wake for sleep.",
)
_SLEEP_EDF_WEAKNESSES = (
    "Its whole nights are of adults in one laboratory, on Fpz-Cz, Pz-Oz and a horizontal EOG.",
    "From a pair of forehead electrodes, such as Fp1-F7, it often calls sleep wake. Such input is flagged unfamiliar.",
    "Not tested on children, epilepsy, sedation or REM sleep behaviour disorder.",
    "N1 is often missed, and on central leads N3 is often called N2.",
)


def describe_additions(noise: Sequence[NoisyLead], fragments: Sequence[Night]) -> dict[str, Any]:
    """The card's `training` entries for the data beside the whole nights."""
    entries = {}
    if noise:
        entries["noise"] = {
            "data": f"{len(noise)} leads of {len({lead.person for lead in noise})} people, added to all stages alike",
            "credit": _LODE_CREDIT if any(_LODE_NAME.fullmatch(Path(lead.name).stem) for lead in noise) else "",
        }
    if fragments:
        n_people = len({each.person for each in fragments})
        entries["fragments"] = {
            "data": f"{sum(map(len, fragments))} epochs of {n_people} people, used for cold starts",
            "credit": _UCDDB_CREDIT if any(_UCDDB_NAME.fullmatch(Path(each.name).stem) for each in fragments) else "",
        }
    return entries


def described(
    card: Card,
    weights: Weights,
    nights: Sequence[Night],
    *,
    name: str,
    training: dict[str, Any],
    metrics: dict[str, Any],
) -> Card:
    """`card` is the untrained one, or that of the model that was fine-tuned."""
    n_members, _, units = weights["lstm.weight_hh_l0"].shape
    is_sleep_edf = all(data_set_of(Path(night.name)) == "sleep-edf" for night in nights)
    n_people = len({night.person for night in nights})
    credits = [_SLEEP_EDF_CREDIT] if is_sleep_edf else []
    credits += [_SLEEP_EDF_TABLES_CREDIT] if is_sleep_edf and nights[0].name.endswith(".npz") else []
    credits += [training[key]["credit"] for key in ("noise", "fragments") if key in training]
    about = {
        "command": "somnoscope train stager",
        "data": f"{len(nights)} nights of {n_people} people, {sum(map(len, nights))} epochs",
        "credit": " ".join(filter(None, credits)),
        "split": "Cross-validation by person. Each fold is staged by the LSTMs that never saw it; the model fuses all.",
        **training,
    }
    if card.training:
        about["fine_tuned_from"] = {"name": card.name, "version": card.version, "training": card.training}
        about["simulated"] = about["simulated"] or card.training.get("simulated", False)
    update = {
        "name": name,
        "version": model_version(weights),
        "features": card.features | {STRANGENESS_RATE: QUICK_RATE, FOREHEAD_PAIRS_ARE_UNFAMILIAR: is_sleep_edf},
        "network": {"members": n_members, "units": units, "parameters": sum(array.size for array in weights.values())},
        "training": about,
        "metrics": metrics,
        "weaknesses": [*_WEAKNESSES, *(_SLEEP_EDF_WEAKNESSES if is_sleep_edf else ())],
    }
    return card.model_copy(update=update)
