import itertools
import re
from importlib.resources import files

import numpy as np
import pytest

# Full dichromacy in linear RGB, from Machado, Oliveira and Fernandes (2009).
VISIONS = {
    "typical": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision):
    encoded = np.array(list(bytes.fromhex(colour))) / 255
    linear = np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)
    x, y, z = np.cbrt(TO_XYZ @ np.clip(vision @ linear, 0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_the_stage_colours_stay_apart_in_both_themes(vision):
    text = (files("somnoscope.dashboard") / "page/styles/theme.css").read_text("utf-8")
    colours = re.findall(r"--stage-(W|REM|N\d): #(\w{6})", text)
    assert len(colours) == 10
    for theme in (colours[:5], colours[5:]):
        for (one, first), (other, second) in itertools.combinations(theme, 2):
            assert np.linalg.norm(lab(first, VISIONS[vision]) - lab(second, VISIONS[vision])) > 15, (one, other, first)
