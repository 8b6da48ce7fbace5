"""The decoders, on known frames and on arbitrary bytes."""

import math
import pickle
import struct
from binascii import crc_hqx
from pathlib import Path

import numpy as np
import pytest
import soundfile

import heartwire as hw
from heartwire.formats.devices.binary import BinaryFrames, Frame
from heartwire.formats.devices.codecs import adpcm, mu_law
from heartwire.formats.devices.notifications import Notifications
from heartwire.formats.devices.raw_pcm import RawPcm
from heartwire.formats.devices.text_lines import TextLines
from heartwire.formats.devices.tinyos import TinyOs1, TinyOs2, oscilloscope_frame
from heartwire.sources.devices.ble import PROFILES
from tests.helpers import simulate

READINGS = [2048, 2100, 2174, 2173, 2000, 1990, 2048, 2049, 4095, 0]
TINYOS_2 = bytes.fromhex(
    "7e4500ffff00011c22930000000a0001000708000834087d5e087d5d07d007c6080008010fff00002eb77e",
)
TINYOS_1 = bytes.fromhex(
    "7e421a010805ffffffff0a7d5d010050000000000834087d5e087d5d08d007c60700080108ff0f0000c2f97e",
)
FRAME = Frame(sync="AA 55", fields=["counter:u8", "bcg:i24*2", "_:u8", "weight:f32"], checksum="crc16-xmodem")


def binary_frame(count):
    body = b"\xaa\x55" + bytes([count]) + b"\xff\xff\xff\x55\xaa\x00\xaa" + struct.pack("<f", 70.5)
    return body + crc_hqx(body, 0).to_bytes(2, "little")


def decoded(decoder, *pieces):
    return [packet for piece in pieces for packet in decoder.decode(piece)]


def values(decoder, *pieces):
    return [packet and dict(packet.values) for packet in decoded(decoder, *pieces)]


def test_tinyos_2():
    (packet,) = decoded(TinyOs2(), TINYOS_2)
    assert (packet.values, packet.count, packet.rate) == ({1: READINGS}, 7, 102.4)
    assert oscilloscope_frame(1, 10, 7, READINGS) == TINYOS_2
    assert math.isnan(values(TinyOs2(), oscilloscope_frame(1, 10, 7, [0xFFFF]))[0][1][0])
    assert decoded(TinyOs2(), bytes.fromhex("7e 44 00 00 ff ff 00 00 02 06 00 00 64 7b 7e")) == [None]


def test_tinyos_1():
    (packet,) = decoded(TinyOs1(), TINYOS_1)
    assert (packet.values, packet.count, packet.step) == ({"1:0": READINGS}, 80, 10)


@pytest.mark.parametrize(
    "captured",
    [
        "7e 42 ff ff 04 7d 5d 04 01 00 0a 00 82 6e 7e",
        "7e 42 7d 5e 00 00 7d 5d 04 01 00 96 00 1c 32 7e",
        "7e 42 06 01 08 14 ff ff 7d 5e 00 14 7d 5d 03 00 00 80 0a 00 ba eb 7e",
    ],
)
def test_other_tinyos_messages_are_passed_over_and_are_not_damage(captured):
    assert decoded(TinyOs1(), bytes.fromhex(captured)) == []
    assert decoded(TinyOs1(), bytes.fromhex(captured.replace("7e 42", "7e 42 00"))) == [None]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (b"512\r\n", [{0: [512]}]),
        (b"512, -1.5e2\n", [{0: [512], 1: [-150]}]),
        (b"BCG:512\tecg:-3.25\n", [{0: [512], 1: [-3.25], "bcg": [512], "ecg": [-3.25]}]),
        (b"HX711 reading: -84\r\n", [{0: [-84], "hx711 reading": [-84]}]),
        (b"HX711 not found.\r\n", [None]),
        (b"bcg weight\n1 2\n", [None, {0: [1], 1: [2], "bcg": [1], "weight": [2]}]),
        (b"1,2\n1,21,2\n", [{0: [1], 1: [2]}, None]),
        (b"1" * 300 + b"\n", [None]),
    ],
)
def test_text_lines(text, expected):
    assert values(TextLines(by_position=True), b"12\n", text) == expected


def test_binary_frames_are_found_again_after_garbage():
    data = binary_frame(0)[3:] + binary_frame(1) + binary_frame(2)[:-1] + binary_frame(3)
    packets = decoded(BinaryFrames(FRAME), data)
    assert [packet and packet.count for packet in packets] == [None, 1, None, 3]
    assert packets[1].values == {"bcg": [-1, 0xAA55], "weight": [70.5]}


@pytest.mark.parametrize(
    ("checksum", "check"),
    [
        ("xor", "31"),
        ("sum", "dd"),
        ("crc8-maxim", "a1"),
        ("crc16-xmodem", "31c3"),
        ("crc16-ccitt", "29b1"),
        ("crc16-modbus", "4b37"),
    ],
)
def test_checksums_give_their_published_check_values(checksum, check):
    frame = Frame(sync="AA", fields=["x:u8*9"], checksum=checksum, checksum_from=1, byte_order="big")
    assert frame.is_intact(b"\xaa123456789" + bytes.fromhex(check))
    assert not frame.is_intact(b"\xaa123456788" + bytes.fromhex(check))


def test_raw_pcm_recovers_from_a_lost_byte_and_gives_no_sample_of_noise():
    sound = np.rint(4096 * simulate("pcg", duration=2, pcg_rate=8000)[0]).astype("<i2")
    for lost in range(8000, 8320, 37):
        packets = decoded(RawPcm(), sound.tobytes()[:lost], sound.tobytes()[lost + 1 :])
        assert packets.count(None) == 1
        pieces = [(32768 * np.array(packet.values[0])).astype("<i2") for packet in packets if packet]
        assert all(piece.tobytes() in sound.tobytes() for piece in pieces)
        assert sum(map(len, pieces)) > len(sound) - 800


def test_mu_law_agrees_with_libsndfile():
    Path("all.raw").write_bytes(bytes(range(256)))
    expected, _ = soundfile.read("all.raw", dtype="int16", samplerate=8000, channels=1, subtype="ULAW")
    assert mu_law(bytes(range(256))).tolist() == expected.tolist()


def notifications(profile, codec=None):
    profile = hw.sources.Ble(device="any", profile=profile)._profile
    return Notifications(profile, codec or profile.codec)


def test_thingy_gives_nordics_vector_and_shows_a_lost_frame():
    first = bytes.fromhex("ee 8a 28 ab bb cb ab").ljust(131, b"\x08")
    (packet,) = decoded(notifications("thingy52"), first)
    assert [32768 * value for value in packet.values[0][:8]] == [-4680, -4947, -5189, -5409, -5667, -5909, -6066, -6266]
    second = struct.pack(">hB", *adpcm(first[3:], -4470, 0x28, True)[1:]) + first[3:]
    assert None not in decoded(notifications("thingy52"), first, second)
    assert [bool(each) for each in decoded(notifications("thingy52"), first, first)] == [True, False, True]
    assert decoded(notifications("thingy52"), first[:20]) == [None]


@pytest.mark.parametrize("counts_fragments", [False, True])
@pytest.mark.parametrize("lost", [None, 6, 7, 8])
def test_omi_frames_that_span_notifications(counts_fragments, lost):
    frames = np.arange(5 * 160, dtype="<i2").reshape(5, 160)
    parts = [(n, i, frame.tobytes()[121 * i :][:121]) for n, frame in enumerate(frames) for i in range(3)]
    sent = [struct.pack("<HB", 3 * n + i if counts_fragments else n, i) + audio for n, i, audio in parts]
    packets = decoded(notifications("omi"), *(each for number, each in enumerate(sent) if number != lost))
    stretches = [[]]
    for packet in packets:
        stretches += [[]] if packet is None else []
        stretches[-1] += [32768 * value for value in packet.values[0]] if packet else []
    stretches = list(filter(None, stretches))
    assert len(stretches) == 1 + bool(lost)
    assert all(set(np.diff(stretch)) == {1} for stretch in stretches)
    assert (stretches[0][0], stretches[-1][-1]) == (0, 799)


STREAMS = {
    "tinyos2": (TinyOs2, TINYOS_2),
    "tinyos1": (TinyOs1, TINYOS_1),
    "text": (lambda: TextLines(by_position=True), b"bcg: 512, 3.5e1\r\n"),
    "binary": (lambda: BinaryFrames(FRAME), binary_frame(1)),
    "unchecked binary": (lambda: BinaryFrames(Frame(sync="AA", fields=["x:f32", "y:i8"])), b"\xaa12345"),
    "pcm16": (RawPcm, np.arange(200, dtype="<i2").tobytes()),
}


def sealed(random, good):
    """Arbitrary contents behind a good CRC, to get past it."""
    body = bytearray(good[1 : random.integers(2, len(good))])
    body[random.integers(len(body))] = random.integers(256)
    body += crc_hqx(body, 0).to_bytes(2, "little")
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


def jumble(random, good):
    kinds = [
        lambda: good * 3,
        lambda: good[random.integers(len(good)) :],
        lambda: sealed(random, good),
        lambda: random.bytes(random.integers(700)),
        lambda: bytes(random.choice(list(good), random.integers(300)).tolist()),
        lambda: bytes([random.choice(list(good))]) * int(random.integers(3000)),
    ]
    return b"".join(kinds[random.integers(len(kinds))]() for _ in range(60))


@pytest.mark.parametrize("name", STREAMS)
def test_any_bytes_cut_anywhere_decode_alike_in_bounded_memory(name):
    make, good = STREAMS[name]
    for seed in range(8):
        random = np.random.default_rng(seed)
        data, decoder, packets = jumble(random, good) + good * 8, make(), []
        cuts = np.sort(random.integers(len(data), size=len(data) // random.choice([10, 300]))).tolist()
        for start, stop in zip([0, *cuts], [*cuts, len(data)], strict=True):
            packets += decoder.decode(data[start:stop])
            assert len(decoder.held) < 600
        assert repr(packets) == repr(decoded(make(), data))
        assert packets[-1], "it did not find its way back"
        assert len(pickle.dumps(decoder)) < 4000


@pytest.mark.parametrize("codec", ["pcm16", "mulaw", "ima_adpcm"])
@pytest.mark.parametrize("profile", PROFILES)
def test_any_notification_gives_sound_or_damage(profile, codec):
    random, decoder = np.random.default_rng(0), notifications(profile, codec)
    for size in random.choice([0, 1, 2, 3, 4, 20, 131, 131, 243, 512], 1500):
        data = bytes((random.integers(256, size=size) >> random.choice([0, 7])).tolist())
        assert all(max(map(abs, packet.values[0])) <= 1 for packet in decoder.decode(data) if packet)
        assert len(decoder.held) < 2
