"""Sound in BLE notifications, laid out as a device profile says."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from heartwire.engine.parameters import Component, Hertz
from heartwire.formats.devices.codecs import STEPS, adpcm, mu_law
from heartwire.formats.devices.packets import Packet, from_hex

Uuid = Annotated[str, Field(pattern=r"^(?i:[0-9a-f]{4}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})$")]
_VARIANT = re.compile(r"(pcm16|mulaw|ima_adpcm)@([1-9]\d*)")


class Profile(Component):
    characteristic: Uuid
    codec: Literal["pcm16", "mulaw", "ima_adpcm"]
    rate: Hertz
    header: NonNegativeInt = 0
    length: PositiveInt | None = None
    byte_order: Literal["little", "big"] = "little"
    counter_at: NonNegativeInt | None = None
    counter_bytes: Literal[1, 2, 4] = 2
    counts: Literal["packets", "samples"] = "packets"
    fragment_at: NonNegativeInt | None = None
    state_at: NonNegativeInt | None = None
    first_nibble: Literal["high", "low"] = "high"
    start: str = ""
    start_characteristic: Uuid | None = None
    codec_characteristic: Uuid | None = None
    codecs: dict[str, str] = {}  # noqa: RUF012

    def __post_init__(self) -> None:
        for name, size in (("counter_at", self.counter_bytes), ("fragment_at", 1), ("state_at", 3)):
            if (at := getattr(self, name)) is not None and at + size > self.header:
                raise ValueError(f"{name} = {at} lies outside a header of {self.header} bytes")
        if bool(from_hex(self.start, "start")) != bool(self.start_characteristic):
            raise ValueError("start and start_characteristic go together")
        if self.fragment_at is not None and self.counter_at is None:
            raise ValueError("fragment_at needs counter_at")
        if not all(code.isdecimal() and _VARIANT.fullmatch(variant) for code, variant in self.codecs.items()):
            raise ValueError('write codecs as in { 0 = "pcm16@16000", 11 = "mulaw@8000" }')

    def variant(self, code: int) -> tuple[str, float] | None:
        """The codec and the rate that a value of the codec characteristic stands for."""
        found = _VARIANT.fullmatch(self.codecs.get(str(code), ""))
        return (found[1], float(found[2])) if found else None


class Notifications:
    """`decode` takes one whole notification. Samples run from -1 to 1."""

    def __init__(self, profile: Profile, codec: str) -> None:
        self.profile, self.codec = profile, codec
        self.held = b""
        self._state: tuple[int, int] | None = None
        self._fragments = _Fragments(1 << 8 * profile.counter_bytes)

    def decode(self, data: bytes) -> Iterator[Packet | None]:
        profile, audio, count = self.profile, data[self.profile.header :], None
        if not audio or len(data) != (profile.length or len(data)):
            yield None
            return
        if (at := profile.counter_at) is not None:
            count = int.from_bytes(data[at : at + profile.counter_bytes], profile.byte_order)
        if count is not None and profile.fragment_at is not None:
            index = data[profile.fragment_at]
            follows = self._fragments.follows(count, index, len(audio))
            if self._fragments.seen:  # the counter no longer tells how much is missing
                count = None
                if not follows:
                    yield None
                if not index:
                    self.held = b""
                elif not self._fragments.whole:
                    return
        if self.codec == "pcm16":
            audio = self.held + audio
            self.held = audio[len(audio) // 2 * 2 :] if profile.fragment_at is not None else b""
            samples = np.frombuffer(audio, "<i2" if profile.byte_order == "little" else ">i2", len(audio) // 2)
        elif self.codec == "mulaw":
            samples = mu_law(audio)
        else:
            state = self._stated(data) or self._state or (0, 0)
            if state[1] >= len(STEPS):
                yield None
                return
            if self._state not in (None, state) and count is None:  # the encoder went through frames that never came
                yield None
            samples, predictor, step = adpcm(audio, *state, profile.first_nibble == "high")
            self._state = predictor, step
        if len(samples):
            stride = len(samples) if profile.counts == "samples" else 1
            yield Packet({0: (samples / 32768).tolist()}, count, 1 << 8 * profile.counter_bytes, stride)

    def _stated(self, data: bytes) -> tuple[int, int] | None:
        if (at := self.profile.state_at) is None:
            return None
        return int.from_bytes(data[at : at + 2], self.profile.byte_order, signed=True), data[at + 2]


class _Fragments:
    """Frames that span notifications. Some firmware counts the frames, and some the notifications."""

    def __init__(self, modulus: int) -> None:
        self.modulus = modulus
        self.seen = False
        self.whole = False
        """Whether the present frame has come unbroken from its start."""
        self._last: tuple[int, int] | None = None
        self._bytes = self._frame_bytes = 0

    def follows(self, count: int, index: int, size: int) -> bool:
        last_count, last_index = self._last or (count - 1, -1)
        self._last, self.seen = (count, index), self.seen or index > 0
        rise = (count - last_count) % self.modulus
        if index:
            follows = rise <= 1 and index == last_index + 1
            self.whole &= follows
            self._bytes += size
            return follows
        follows = rise == 1 and self._bytes >= self._frame_bytes  # a frame shorter than the last has lost its end
        self._frame_bytes = self._bytes if self.whole else self._frame_bytes
        self.whole, self._bytes = True, size
        return follows
