import json
import subprocess
import sys

import numpy as np
import pytest

from somnoscope.core.errors import InputError
from somnoscope.models.folder import CARD_FILE, WEIGHTS_FILE, load_model, read_card, read_weights, save_model


@pytest.fixture
def folder(tmp_path):
    save_model(tmp_path / "copy", read_card("stager"), read_weights("stager"))
    return tmp_path / "copy"


def test_a_saved_model_comes_back(folder):
    assert load_model(folder, device="cpu").card == read_card("stager")
    np.testing.assert_equal(read_weights(str(folder)), read_weights("stager"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "inputs": "of another form"}, "newer than this program"),
        ({"architecture": "os.system"}, "unknown architecture"),
        ({"window_s": -1}, "window_s"),
        ({"task": "hypnogram"}, "reads hypnograms"),
        ({"classes": ["W", "REM"]}, "do not fit"),
        ({"features": {}}, "do not fit"),
        ({"features": {"bands_hz": {"eeg": [[1, 4]], "eog": [[1, 4]]}}}, "do not fit"),
        ({"features": {"bands_hz": {"eeg": [], "eog": 3}}}, "do not fit"),
        ({"inputs": []}, "do not fit"),
        ({"window_s": 0.02, "hop_s": 0.02}, "do not fit"),
    ],
)
def test_a_wrong_card_is_refused(folder, change, message):
    (folder / CARD_FILE).write_text(json.dumps(json.loads((folder / CARD_FILE).read_bytes()) | change))
    with pytest.raises(InputError, match=message):
        load_model(folder)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (CARD_FILE, b"{", "not JSON"),
        (CARD_FILE, b"\xff\xfe\xfd", "not JSON"),
        (CARD_FILE, b"[]", "not a model card"),
        (CARD_FILE, None, "not a model; give a folder"),
        (WEIGHTS_FILE, b"\x80\x04K\x01.", "missing or damaged"),
        (WEIGHTS_FILE, None, "missing or damaged"),
    ],
)
def test_a_broken_file_is_refused(folder, name, content, message):
    (folder / name).write_bytes(content) if content else (folder / name).unlink()
    with pytest.raises(InputError, match=message):
        load_model(folder)


def test_weights_that_are_not_finite_are_refused(folder):
    weights = read_weights(folder)
    save_model(folder, read_card(folder), weights | {"head.bias": weights["head.bias"] * np.nan})
    with pytest.raises(InputError, match="not finite"):
        load_model(folder)


def test_the_stager_runs_on_the_cpu_without_the_heavy_libraries():
    script = (
        "import sys; from somnoscope.models.folder import load_model; load_model('stager', device='cpu');"
        "print(*{'torch', 'scipy', 'sklearn', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
