import numpy as np
import pytest
import scipy.signal

from somnoscope.core.channels import Channel, Role
from somnoscope.core.chunks import Chunk
from somnoscope.core.records import Estimate, Notice
from somnoscope.models.folder import read_card, read_weights
from somnoscope.models.stager.model import Stager
from somnoscope.processor.engine import Engine


def scored(labels, *, seconds=60, distrusts_forehead=True):
    """The flags of the staged estimates, the notices about forehead leads, and the summary's caution."""
    card = read_card("stager")
    features = card.features | {"forehead_pairs_are_unfamiliar": distrusts_forehead}
    stager = Stager(card.model_copy(update={"features": features}), read_weights("stager"), "cpu")
    engine = Engine([Channel(label, 100, "uV", Role.EEG) for label in labels], models=[stager])
    white = np.random.default_rng(0).standard_normal((len(labels), 100 * seconds))
    results = engine.process([Chunk(0, 0, scipy.signal.lfilter([6], [1, -0.93], white).astype(np.float32))])
    results += engine.finish()
    flags = [each.unfamiliar for each in results if isinstance(each, Estimate) and each.probabilities]
    notices = [each for each in results if isinstance(each, Notice) and "forehead" in each.text]
    return flags, notices, engine.summary(complete=True).stage_caution


def test_forehead_pairs_alone_are_flagged_from_the_first_estimate():
    flags, (notice,), caution = scored(["Fp1-F7", "AF8-Fpz"])
    assert flags == [True] * 4 and notice.time_s <= 60
    assert caution.startswith("100 % of the staged signal is unlike")


@pytest.mark.parametrize(
    ("labels", "distrusts_forehead"), [(["Fp1-F7", "Fp1-O1"], True), (["Fpz-Cz"], True), (["Fp1-F7"], False)]
)
def test_a_wider_lead_or_a_stager_that_knows_the_forehead_is_only_warming_up(labels, distrusts_forehead):
    flags, notices, caution = scored(labels, distrusts_forehead=distrusts_forehead)
    assert (flags, notices) == ([False] * 4, [])
    assert "warming up" in caution


def test_a_longer_familiar_recording_needs_no_caution():
    assert scored(["C4-M1"], seconds=660)[2] is None
