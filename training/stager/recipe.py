"""`train stager`. One pass gives both the model and its cross-validation.

The people are dealt into folds, and each LSTM is trained without one fold. A fold is staged by the LSTMs that never
saw it, which gives the figures. The model that is saved is the fusion of them all.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...models.architectures import Weights
from ...models.card import Card
from ...models.folder import load_model, read_weights
from ...models.stager.layout import ARCHITECTURE
from ..metrics import NO_LABEL
from ..progress import say
from ..run import Run, model_name, model_version
from ..splits import person_folds
from .card import describe_additions, described
from .cold_starts import ColdStarts
from .members import MemberPlan, fused, members_of, train_member
from .night import Night
from .raw_signals import read_fragments, read_noise
from .sequences import EPOCHS_PER_BATCH, Sequences
from .sources import Reading, open_source
from .validation import cross_validate

N_FOLDS = 5
N_MEMBERS = 10

_PASSES = 60  # over the data, within these limits of steps:
_FEWEST_STEPS = 200
_MOST_STEPS = 4000
_SHORTEST_EPOCH_S = 2.0


@dataclass(frozen=True)
class Effort:
    """`base` is a model to fine-tune, which also decides the inputs, the stages and the number of LSTMs."""

    base: str | None = None
    n_members: int = N_MEMBERS
    steps: int | None = None  # None: by the size of the data
    seed: int = 0
    noise: Path | None = None  # recordings with noisy leads
    fragments: Path | None = None  # loose scored epochs, for cold starts


def train_stager(
    folder: Path, out: Path, reading: Reading, effort: Effort, *, device: str = "cpu", overwrite: bool = False
) -> Card:
    source = open_source(folder, reading)
    card, starts = _base(effort.base) if effort.base else (source.new_card(), [None] * effort.n_members)
    if card.window_s < _SHORTEST_EPOCH_S:
        raise InputError(f"epochs of {card.window_s:g} s are too short; give --epoch {_SHORTEST_EPOCH_S:g} or more")
    noise = read_noise(effort.noise, card) if effort.noise else []
    fragments = read_fragments(effort.fragments, card) if effort.fragments else []
    added = [
        *(lead.log_power for lead in noise),
        *(part for each in fragments for part in (each.log_power[0], each.labels)),
    ]
    added_digest = model_version({str(at): array for at, array in enumerate(added)})
    run = Run(out, [card, reading, effort, source.identity(), added_digest], overwrite=overwrite)
    nights = _usable(source.nights(card, run), card)
    folds = person_folds((night.person for night in nights), min(N_FOLDS, len(starts)), seed=effort.seed)
    n_epochs = sum(map(len, nights))
    steps = effort.steps or min(max(_PASSES * n_epochs // EPOCHS_PER_BATCH, _FEWEST_STEPS), _MOST_STEPS)
    say(f"{len(nights)} nights of {sum(map(len, folds))} people, {n_epochs} epochs, {len(folds)} folds")
    left_out = people_left_out(
        folds, [(lead.person for lead in noise), (each.person for each in fragments)], effort.seed
    )
    members = []
    for number, held_out in enumerate(left_out):
        seen = [night for night in nights if night.person not in held_out]
        seen_noise = [lead for lead in noise if lead.person not in held_out]
        seen_fragments = [each for each in fragments if each.person not in held_out]
        sources = [Sequences(seen, card, seen_noise), ColdStarts(seen, card, seen_noise, seen_fragments)]
        for _ in starts[number :: len(folds)]:
            start = starts[len(members)]  # saved fold by fold, so on the same people an LSTM keeps its fold
            count = len(members) + 1
            plan = MemberPlan(f"LSTM {count} of {len(starts)}", 1000 * effort.seed + count, steps, start)
            members.append(train_member(plan, sources, card, run, device))
    weights = fused(members, nights)
    metrics = cross_validate(card, weights, nights, folds)
    training = {"folds": len(folds), "steps": steps, "seed": effort.seed, "simulated": source.simulated}
    training |= describe_additions(noise, fragments)
    name = model_name(out, "stager")
    card = described(card, weights, nights, name=name, training=training, metrics=metrics)
    run.finish(card, weights)
    return card


def people_left_out(folds: Sequence[set[str]], other_sets: Iterable[Iterable[str]], seed: int) -> list[set[str]]:
    """For each fold, its own people and its share of each other data set's."""
    left_out = [set(fold) for fold in folds]
    for persons in other_sets:
        others = set(persons).difference(*left_out)
        if len(others) > 1:
            for fold, share in zip(left_out, person_folds(others, len(folds), seed=seed), strict=False):
                fold.update(share)
    return left_out


def _base(path_or_name: str) -> tuple[Card, Sequence[Weights | None]]:
    card = load_model(path_or_name, device="cpu").card
    if card.architecture != ARCHITECTURE:
        raise InputError(f"{card.name} is not a model of `train stager`; give one that is, such as --from stager")
    return card, members_of(read_weights(path_or_name))


def _usable(nights: Sequence[Night], card: Card) -> list[Night]:
    usable = []
    for night in nights:
        if (night.has_eeg & (night.labels != NO_LABEL)).any():
            usable.append(night)
        else:
            say(f"Left out {night.name}: no epoch has both a stage and a good EEG")
    sleep = [place for place, name in enumerate(card.classes) if name not in ("W", "REM")]
    if not any(label in night.labels for night in usable for label in sleep):
        names = ", ".join(card.classes[place] for place in sleep)
        raise InputError(f"no epoch with a good EEG is scored {names}; check the hypnograms, --coding and --stages")
    return usable
