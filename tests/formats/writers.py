"""Writing small recordings in the formats that heartwire reads."""

import struct
import warnings
import zlib
from pathlib import Path

import edfio
import numpy as np
import soundfile
from bioread import headers
from scipy.io import savemat

SCALE = 1 / 4096


def _header(kind, **fields):
    """In revision 45, of AcqKnowledge 3.9 for Windows."""
    layout = kind.for_revision(45, "<")._struct_class
    return bytes(layout(**{name: len(bytes(layout())) if value is None else value for name, value in fields.items()}))


def write_acq(path, channels, rate, markers=(), compressed=False):
    """`channels` holds a name in bytes, a divider of the rate, and samples."""
    counts = [np.rint(samples / SCALE).astype("<i2") for _, _, samples in channels]
    about = {"lVersion": 45, "nChannels": len(channels), "dSampleTime": 1000 / rate, "bCompressed": compressed}
    data = _header(headers.GraphHeader, lExtItemHeaderLen=None, **about)
    for slot, (name, divider, samples) in enumerate(channels, 1):
        about = {"szCommentText": name, "szUnitsText": b"Volts", "lBufLength": len(samples), "dAmplScale": SCALE}
        data += _header(headers.ChannelHeader, lChanHeaderLen=None, nChanOrder=slot, nVarSampleDivider=divider, **about)
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    if not compressed:
        ticks = np.concatenate([np.arange(len(samples)) * divider for _, divider, samples in channels])
        data += np.concatenate(counts)[np.argsort(ticks, kind="stable")].tobytes()
    data += _header(headers.MarkerHeader, lMarkers=len(markers))
    for index, text in markers:
        data += _header(headers.MarkerItemHeader, lSample=index, nTextLength=len(text)) + text + b"\0"
    data += bytes(headers.JournalHeaderPre4.EXPECTED_TAG_VALUE) + bytes(6)
    if compressed:
        data += _header(headers.MainCompressionHeader)
        for each in counts:
            packed = zlib.compress(each.tobytes())
            data += _header(headers.ChannelCompressionHeader, lCompressedLen=len(packed)) + packed
    Path(path).write_bytes(data + bytes(100))


def rows(frames, delimiter=",", times=None, end="", digits=".6g"):
    cells = [[format(value, digits) for value in row] for row in frames.tolist()]
    cells = cells if times is None else [[str(t), *row] for t, row in zip(times, cells, strict=True)]
    return [delimiter.join(row) + end for row in cells]


def write_lines(path, lines, newline="\n", encoding="utf-8"):
    Path(path).write_bytes((newline.join(lines) + newline).encode(encoding))


def dialects(frames, rate, names=("Heart Sounds, TSD108", "PPG100C")):
    """AcqKnowledge's text exports, by their letters."""
    count, seconds = len(frames), np.arange(len(frames)) / rate
    sec, msec, minutes = ([f"{t:.6G}" for t in seconds * factor] for factor in (1, 1000, 1 / 60))
    dates = ["Graph Created on: 2024-03-01 10:00:00.000", "Recording on: 2024-03-01 10:01:02.345"]
    header = [f"{1000 / rate:g} msec/sample", "2 channels", names[0], "Volts", names[1], "mV"]
    plain, dated = ["subject 01.acq", *header], ["subject 01.gtl", *dates, *header]
    worded = f",{count} samples,{count} samples,"
    spaced = rows(frames, "\t", sec, "\t")
    spaced[0] = spaced[0].replace("\t", "   ", 1)
    return {
        "A": [*plain, "CH1,CH28,", f"{count + 999},{count + 999},", *rows(frames, ",", None, ",")],
        "B": [*dated, "milliSec\tCH1\tCH2\t", worded.replace(",", "\t"), *rows(frames, "\t", msec, "\t")],
        "C": ["sec,CH1,CH40,", *rows(frames, ",", sec, ",")],
        "D": ["sec\tCH1\tCH40\t", *spaced],
        "E": rows(frames, "\t", sec, "\t"),
        "F": [*plain, "min\tCH1\tCH2\t", f"\t{count}\t{count}\t", *rows(frames, "\t", minutes, "\t")],
        "G": [*plain, "CH1\tCH2\t", f"{count}\t{count + 6}\t", *rows(frames, "\t", None, "\t")],
        "H": [*dated, "sec,CH2,CH3,", worded, *rows(frames, ",", sec, ",")],
        "I": ["\t".join(names), *rows(frames, "\t")],
    }


def write_every_format(frames, rate):
    """Two channels, a PCG and a PPG. Yields each file's name, and what a user must say about it."""
    pcg, ppg = frames.T
    for subtype in ("PCM_16", "PCM_24", "PCM_32", "FLOAT"):
        soundfile.write(f"{subtype}.wav", frames, rate, subtype)
        yield f"{subtype}.wav", {}
    soundfile.write("a.flac", frames, rate)
    yield "a.flac", {}
    for name, compressed in (("plain.acq", False), ("packed.acq", True)):
        write_acq(
            name, [(b"Pulse", 1, ppg), (b"Digital", 8, 0 * pcg[::8]), (b"Stethoscope", 1, pcg)], rate, (), compressed
        )
        yield name, {}
    for letter, lines in dialects(frames, rate).items():
        write_lines(f"{letter}.txt", lines, "\r\n")
        yield f"{letter}.txt", {"rate": rate} if letter == "I" else {}
    about = {"labels": ["PPG100C", "TSD108 "], "units": ["V", "V"], "isi": 1000 / rate, "isi_units": "ms"}
    savemat("a.mat", {"data": frames[:, ::-1], "start_sample": 0, **about})
    yield "a.mat", {}
    write_lines("a.csv", ["time_ms,Pleth,PCG (mV)", *rows(frames[:, ::-1], ",", np.arange(len(frames)) * 1000 / rate)])
    yield "a.csv", {}
    np.savetxt("a.dat", frames, "%12.8f")
    yield "a.dat", {"rate": rate}
    np.save("a.npy", frames.T)
    yield "a.npy", {"rate": rate}
    Path("a.pcm").write_bytes(frames.astype(">f4").tobytes())
    yield "a.pcm", {"rate": rate, "pcm": "f32be:2"}
    span = {"physical_range": (-32768 * SCALE, 32767 * SCALE), "digital_range": (-32768, 32767)}
    for name, file, signal in (("a.edf", edfio.Edf, edfio.EdfSignal), ("a.bdf", edfio.Bdf, edfio.BdfSignal)):
        file([signal(ppg, rate, label="Pleth", **span), signal(pcg, rate, label="PCG", **span)]).write(name)
        yield name, {}
    gains = {"fmt": ["16"] * 2, "adc_gain": [1 / SCALE] * 2, "baseline": [0, 0]}
    with warnings.catch_warnings(action="ignore"):  # of pandas, in wfdb
        import wfdb

        wfdb.wrsamp("record", rate, ["mV", "NU"], ["PCG", "PLETH"], p_signal=frames, **gains)
    yield from ((name, {}) for name in ("record.hea", "record.dat", "record"))
