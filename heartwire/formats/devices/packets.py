"""What every decoder gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

Channel: TypeAlias = int | str


@dataclass(frozen=True, slots=True)
class Packet:
    values: Mapping[Channel, Sequence[float]]
    count: int | None = None
    modulus: int = 1 << 16
    step: int = 1
    """By how much `count` rises from one packet to the next."""
    rate: float | None = None
    """If the packet states it."""


class Decoder(Protocol):
    def decode(self, data: bytes) -> Iterator[Packet | None]:
        """None stands for bytes that made no packet."""


def from_hex(text: str, name: str) -> bytes:
    try:
        return bytes.fromhex(text.replace("0x", "").replace(",", " "))
    except ValueError:
        raise ValueError(f'{name} = "{text}": write bytes in hex, as in "AA 55"') from None
