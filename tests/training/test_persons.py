import pytest

from somnoscope.core.errors import InputError
from somnoscope.training.persons import persons_of


@pytest.mark.parametrize(
    ("name", "person"),
    [
        ("sleep-cassette/SC4012E0-PSG.edf", "SC401"),
        ("ST7221J0-PSG.edf", "ST722"),
        ("sub-007/eeg/sub-007_task-sleep_run-2_eeg.edf", "sub-007"),
        ("p12_night2.edf", "p12"),
        ("p12/night2.edf", "p12"),
        ("night2.edf", "night2"),
        ("ins1.edf", "ins1"),
        ("a/psg.edf", "a/psg"),
    ],
)
def test_the_person_is_read_from_the_name(tmp_path, name, person):
    assert persons_of([tmp_path / name], tmp_path) == [person]


def test_a_list_of_persons_comes_first(tmp_path):
    (tmp_path / "persons.csv").write_text("file,person\nx/a.edf,1\nb.edf, 1\n")
    assert persons_of([tmp_path / name for name in ("x/a.edf", "y/b.edf", "c.edf")], tmp_path) == ["1", "1", "c"]
    (tmp_path / "persons.csv").write_text("a.edf,1\nb.edf,1\n")
    with pytest.raises(InputError, match="header line file,person"):
        persons_of([tmp_path / "a.edf"], tmp_path)
