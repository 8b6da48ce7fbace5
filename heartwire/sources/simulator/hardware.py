"""The simulated person as a device would send them, byte for byte."""

from collections.abc import AsyncGenerator
from typing import Any

import numpy as np

from heartwire.formats.devices.tinyos import TICKS, oscilloscope_frame
from heartwire.sources.simulator.source import Simulator

READINGS = 10
MOTES = {"bcg": (1, 10, 2048, 150), "weight": (2, 100, 200, 20)}
"""Id, interval in ticks, reading at zero, and counts per unit, as the shipped graphs expect them."""
STETHOSCOPE_RATE = 8000


async def chair(**person: Any) -> AsyncGenerator[bytes, None]:
    """TinyOS 2.x frames from two motes with 12-bit converters."""
    person |= {f"{port}_rate": TICKS / interval for port, (_, interval, _, _) in MOTES.items()}
    held: dict[str, list[int]] = {port: [] for port in MOTES}
    counts = dict.fromkeys(MOTES, 0)
    async for chunk in Simulator(**person).read(MOTES):
        frames = []
        for port, (mote, interval, zero, gain) in MOTES.items():
            held[port] += np.clip(np.rint(zero + gain * np.asarray(chunk[port])), 0, 4095).astype(int).tolist()
            while len(held[port]) >= READINGS:
                frame = oscilloscope_frame(mote, interval, counts[port], held[port][:READINGS])
                counts[port] += 1
                frames.append((counts[port] * interval, frame))
                del held[port][:READINGS]
        if frames:
            yield b"".join(frame for _, frame in sorted(frames))


async def stethoscope(**person: Any) -> AsyncGenerator[bytes, None]:
    """Bare PCM16."""
    async for chunk in Simulator(**person, pcg_rate=STETHOSCOPE_RATE).read(["pcg"]):
        yield np.clip(np.rint(4096 * np.asarray(chunk["pcg"])), -32768, 32767).astype("<i2").tobytes()
