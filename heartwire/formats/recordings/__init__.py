"""Reading recordings, each recognised by its content."""

from pathlib import Path

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples
from heartwire.formats.recordings.acq import Acq, is_acq
from heartwire.formats.recordings.arrays import open_mat, open_npy
from heartwire.formats.recordings.audio import Audio
from heartwire.formats.recordings.clinical import Edf, Wfdb, is_edf
from heartwire.formats.recordings.inputs import GZIP, Input, open_input
from heartwire.formats.recordings.pcm import Pcm, parse_coding, wav_coding
from heartwire.formats.recordings.recording import Hints, Recording
from heartwire.formats.recordings.text.encoding import is_text
from heartwire.formats.recordings.text.table import Table

_SOUND = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"ID3", b"FORM", b"caff", b".snd")
_BARE = (".pcm", ".raw")
_FOREIGN = {
    (0, b"PK\x03\x04"): "a zip archive, as .xlsx and .npz are; save it as CSV or .npy, or unpack it",
    (0, b"\xd0\xcf\x11\xe0"): "an Office document; save it as CSV",
    (0, b"\x89HDF"): "HDF5; save the samples as CSV or .npy",
    (0, b"\x89MCAP"): "a recording of heartwire's, which must be given as a plain file",
    (0, GZIP): "compressed with gzip; unpack it, or name the file",
    (4, b"ftyp"): "MP4 or M4A; convert it, as with `ffmpeg -i FILE sound.wav`",
}


def open_recording(path: Path, hints: Hints) -> Recording:
    if not path.exists() and Path(f"{path}.hea").is_file():
        return Wfdb(Path(f"{path}.hea"))
    source = open_input(path, hints.follow)
    head, _ = source.head(lambda head, seconds: len(head) >= 256 or (len(head) >= 12 and seconds > 1))
    if not head:
        raise InputError(f"{source.label} is empty")
    if head.startswith(b"RIFF") and not source.rereadable and (coding := wav_coding(source)):
        return Pcm(source, coding)
    if hints.pcm and not head.startswith(_SOUND):
        return Pcm(source, parse_coding(hints.pcm))
    if is_text(head) and not (is_edf(head) or head.startswith(_SOUND) or path.suffix == ".hea"):
        return Table(source, hints)
    if hints.follow and source.rereadable:
        raise InputError(f"only text and raw PCM can be followed, and {source.label} is neither; leave out --follow")
    return _open_binary(source, head, hints)


def _open_binary(source: Input, head: bytes, hints: Hints) -> Recording:
    label, path = source.label, source.path
    if head.startswith(_SOUND):
        return Audio(label, source.stored())
    if is_edf(head):
        return Edf(label, source.stored(), head, hints)
    if head.startswith(b"\x93NUMPY"):
        return open_npy(label, source.stored())
    if head.startswith(b"MATLAB"):
        return open_mat(label, source.stored())
    if path.suffix in (".hea", ".dat", ".mat") and path.with_suffix(".hea").is_file():
        return Wfdb(path.with_suffix(".hea"))
    if is_acq(head):
        return Acq(label, source.stored(), hints)
    for (at, magic), what in _FOREIGN.items():
        if head.startswith(magic, at):
            raise InputError(f"{label} is {what}")
    if path.suffix.lower() in _BARE or (hints.rate and not source.rereadable):
        return _assume_pcm(source)
    return Audio(label, source.stored())


def _assume_pcm(source: Input) -> Recording:
    recording = Pcm(source, parse_coding("s16le"))
    recording.notes = [f"{source.label} has no header: reading 16-bit little-endian mono; --pcm says otherwise"]
    return recording


def read_clip(path: Path, longest: float) -> tuple[Samples, float]:
    """The first channel of a short recording, and its rate."""
    recording = open_recording(path, Hints())
    rate, count = recording.channels[0].rate, recording.extent(0)
    if rate and count and count <= longest * rate:
        pieces = [piece[0] for piece in recording.read([0]) if piece]
        samples = np.concatenate(
            [np.empty(0), *(each if isinstance(each, np.ndarray) else [np.nan] for each in pieces)]
        )
        if np.isfinite(samples).all():
            return samples, rate
    raise InputError(f"{path} must hold an unbroken clip of at most {longest:g} s, and state its rate")
