"""The checks on a card that a person wrote. A slip in one would give plausible wrong answers."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...core.errors import InputError
from ...core.limits import MAX_CHANNELS, MAX_RATE_HZ
from ...core.stages import HUMAN_STAGES, RODENT_STAGES, UNSCORED
from ..card import Card, Input

OUTPUT_KINDS = ("probabilities", "logits")

_MIN_HOP_S = 0.5
_MAX_WINDOW_S = 3600.0
_MAX_HOPS_A_WINDOW = 600
_MAX_WINDOW_SAMPLES = 2_000_000  # of all inputs together


def checked_card(card: Card, fields: Mapping[str, Any], *, source: str, network_keys: Iterable[str]) -> Card:
    """`card` was made from `fields`. An input is required unless it says otherwise: zeros would be taken for signal."""
    try:
        _check_keys(fields, Card.model_fields, "the card")
        for wanted in fields["inputs"]:
            _check_keys(dict(wanted), Input.model_fields, "an input")
        _check_keys(card.network, network_keys, "network")
        _check_answers(card)
        _check_times(card)
        _check_inputs(card)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    inputs = [
        wanted if "required" in wanted.model_fields_set else wanted.model_copy(update={"required": True})
        for wanted in card.inputs
    ]
    return card.model_copy(update={"inputs": inputs})


def _check_keys(given: Iterable[str], known: Iterable[str], place: str) -> None:
    if unknown := [key for key in given if key not in known]:
        raise ValueError(f"{place} has the unknown field {unknown[0]!r}; its fields are {', '.join(known)}")


def _check_answers(card: Card) -> None:
    if card.task == "hypnogram":
        raise ValueError("your own model reads signals; set its task to staging, window or night")
    if len(set(card.classes)) < len(card.classes) or {"", UNSCORED} & set(card.classes):
        raise ValueError(f"a class is empty, repeated or {UNSCORED}; give each output its own name")
    if card.task == "staging" and set(card.classes) not in (set(HUMAN_STAGES), set(RODENT_STAGES)):
        raise ValueError(
            f"a stager's classes are {', '.join(HUMAN_STAGES)} or {', '.join(RODENT_STAGES)}, in the order of its "
            "outputs; rename them, or set the task to window"
        )
    stages = dict.fromkeys([*HUMAN_STAGES, *RODENT_STAGES])
    if unknown := [stage for stage in card.only_in_stages if stage not in stages]:
        raise ValueError(f"only_in_stages has {unknown[0]!r}; choose among {', '.join(stages)}")
    if card.task == "staging" and card.only_in_stages:
        raise ValueError("a stager runs in every stage; remove only_in_stages")
    try:
        card.used()
    except (AttributeError, LookupError, TypeError, ValueError):
        raise ValueError("sleep_errors in metrics are not as `evaluate --json` gives them; remove them") from None
    if card.network.get("output", OUTPUT_KINDS[0]) not in OUTPUT_KINDS:
        raise ValueError(f"network.output is {card.network['output']!r}; give {' or '.join(OUTPUT_KINDS)}")


def _check_times(card: Card) -> None:
    if card.hop_s < _MIN_HOP_S or card.window_s > _MAX_WINDOW_S:
        raise ValueError(f"give a hop_s of at least {_MIN_HOP_S:g} and a window_s of at most {_MAX_WINDOW_S:g}")
    n_hops = card.window_s / card.hop_s
    if not 1 <= round(n_hops) <= _MAX_HOPS_A_WINDOW or abs(n_hops - round(n_hops)) > 1e-9:
        raise ValueError(f"window_s is {n_hops:g} times hop_s; make it a whole number from 1 to {_MAX_HOPS_A_WINDOW}")


def _check_inputs(card: Card) -> None:
    if not 1 <= len(card.inputs) <= MAX_CHANNELS:
        raise ValueError(f"there are {len(card.inputs)} inputs; list from 1 to {MAX_CHANNELS} leads that it reads")
    for wanted in card.inputs:
        low_hz, high_hz = wanted.band_hz
        if not 0 <= low_hz < high_hz:
            raise ValueError(f"the band_hz of {wanted.role} is {list(wanted.band_hz)}; give [low, high], from 0 up")
        if not wanted.rate_hz * card.window_s >= 1 or wanted.rate_hz > MAX_RATE_HZ:
            raise ValueError(
                f"the rate_hz of {wanted.role} is {wanted.rate_hz:g}; give {1 / card.window_s:g} to {MAX_RATE_HZ}"
            )
        if low_hz >= 0.45 * wanted.rate_hz:
            raise ValueError(f"the band_hz of {wanted.role} lies above what its rate_hz carries; raise the rate")
    leads = [(wanted.role, wanted.index, wanted.rate_hz, wanted.band_hz) for wanted in card.inputs]
    if len(set(leads)) < len(leads):
        raise ValueError("two inputs are the same lead; give the second lead of a role the index 1")
    if sum(wanted.rate_hz * card.window_s for wanted in card.inputs) > _MAX_WINDOW_SAMPLES:
        raise ValueError(f"a window has over {_MAX_WINDOW_SAMPLES:,} samples; shorten it, or lower the rates")
