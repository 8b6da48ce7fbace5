import os
from pathlib import Path

import soundfile

from heartwire.formats import wav


def test_past_4_gb_the_header_becomes_rf64():
    header = wav.header(2000, 2, "float64", 300_000_000)
    assert len(header) == len(wav.header(2000, 2, "float64", None))
    Path("big.wav").write_bytes(header)
    os.truncate("big.wav", len(header) + 16 * 300_000_000)  # sparse
    info = soundfile.info("big.wav")
    Path("big.wav").unlink()
    assert (info.format, info.frames, info.channels) == ("RF64", 300_000_000, 2)
