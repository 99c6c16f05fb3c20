"""The lead check on real headbands."""

import pytest

from somnoscope import Engine, Estimate, Recording
from somnoscope.core.records import Window
from somnoscope.processor import front_end
from somnoscope.training.lead_check import fit_check, folds_of, headband_index, read_examples
from support.sleepers import of_kind, stager


@pytest.mark.slow
def test_a_fresh_fit_passes_over_the_bad_leads_of_unseen_people(real_data, monkeypatch):
    examples = read_examples(real_data)
    folds = folds_of(examples, 2)
    checks = [fit_check([example for example in examples if folds[example.person] != fold]) for fold in (0, 1)]
    from_bad = []
    lost_good = []
    for row in headband_index(real_data / "headband"):
        monkeypatch.setattr(front_end, "shipped_check", lambda row=row: checks[folds[row["person"]]])
        recording = Recording(real_data / "headband" / row["file"])
        results = Engine(recording.channels, models=[stager()]).process(recording.read(0, recording.duration_s))
        bad = set(row["bad_leads"].split(";"))
        leads = of_kind(results, Estimate)[-1].leads
        assert leads
        from_bad.append(not bad.isdisjoint(leads))
        grades = of_kind(results, Window)[-1].quality
        lost_good += [grade != "good" for label, grade in grades.items() if label not in bad]
    assert sum(from_bad) <= 0.2 * len(from_bad)  # each check has seen only half of the people
    assert sum(lost_good) <= 0.03 * len(lost_good)
