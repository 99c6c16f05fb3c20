"""The night's spectra as a PNG picture, 0.5 Hz at the bottom and 30 Hz at the top."""

import base64
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from ...core.records import SPECTRUM_BINS, WINDOW_S
from .contents import Contents

_MAX_COLUMNS = 900
_MIN_RANGE = 40  # of the spectrum's steps
# The page's colours, from dark to light.
_RAMP = ((8, 10, 28), (30, 28, 84), (46, 72, 140), (38, 128, 156), (70, 180, 150), (180, 218, 110), (255, 244, 176))


def spectrogram_url(contents: Contents) -> str | None:
    """A `data:` URL; the picture is transparent where there was no good EEG."""
    if not contents.spectra:
        return None
    start_s = contents.header.start_s
    n_windows = max(1, round((contents.end_s - start_s) / WINDOW_S))
    n_columns = min(_MAX_COLUMNS, n_windows)
    sums, counts = np.zeros((n_columns, SPECTRUM_BINS)), np.zeros(n_columns)
    for onset_s, spectrum in contents.spectra:
        column = min(round((onset_s - start_s) / WINDOW_S) * n_columns // n_windows, n_columns - 1)
        sums[column] += np.frombuffer(spectrum, np.uint8)
        counts[column] += 1
    seen = counts > 0
    levels = sums[seen] / counts[seen, None]
    low, high = np.percentile(levels, [2, 99])  # the colours follow the night, whose unit may be unknown
    pixels = np.zeros((n_columns, SPECTRUM_BINS), np.uint8)
    pixels[seen] = 1 + 254 * ((levels - low) / max(high - low, _MIN_RANGE)).clip(0, 1)
    return "data:image/png;base64," + base64.b64encode(_png(pixels.T[::-1])).decode()


def _png(pixels: NDArray[np.uint8]) -> bytes:
    """With the ramp as its palette; 0 is transparent."""
    places = np.linspace(0, len(_RAMP) - 1, 256)
    palette = np.column_stack([np.interp(places, range(len(_RAMP)), part) for part in zip(*_RAMP, strict=True)])
    height, width = pixels.shape
    parts = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE" + palette.astype(np.uint8).tobytes(),
        b"tRNS\0",
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    )
    framed = (struct.pack(">I", len(part) - 4) + part + struct.pack(">I", zlib.crc32(part)) for part in parts)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
