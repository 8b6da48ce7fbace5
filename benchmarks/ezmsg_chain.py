"""The throughput benchmark's chain as an ezmsg system, in one process, with its server on loopback."""

import logging
import time
from dataclasses import replace

import ezmsg.core as ez
import numpy as np
from ezmsg.core.graphserver import GraphServer
from ezmsg.sigproc.butterworthfilter import ButterworthFilter
from ezmsg.util.messages.axisarray import AxisArray


class Source(ez.Unit):
    OUTPUT = ez.OutputStream(AxisArray)

    @ez.publisher(OUTPUT)
    async def play(self):
        self.began = time.perf_counter()
        for number, block in enumerate(self.blocks):
            axis = AxisArray.TimeAxis(self.rate, offset=number * len(block) / self.rate)
            yield self.OUTPUT, AxisArray(block, dims=["time"], axes={"time": axis})


class Energy(ez.Unit):
    INPUT = ez.InputStream(AxisArray)
    OUTPUT = ez.OutputStream(AxisArray)

    @ez.subscriber(INPUT)
    @ez.publisher(OUTPUT)
    async def convert(self, message):
        power = message.data * message.data
        yield self.OUTPUT, replace(message, data=-power * np.log(power + 1e-300))


def running_mean(tail, samples):
    """Means over len(tail) samples, and the next tail. By cumulative sum, which beats an FIR filter severalfold."""
    width = len(tail)
    joined = np.concatenate((tail, samples))
    sums = joined.cumsum()
    return (sums[width:] - sums[:-width]) * (1 / width), joined[-width:]


class Average(ez.Unit):
    INPUT = ez.InputStream(AxisArray)
    OUTPUT = ez.OutputStream(AxisArray)

    @ez.subscriber(INPUT)
    @ez.publisher(OUTPUT)
    async def convert(self, message):
        means, self.tail = running_mean(self.tail, message.data)
        yield self.OUTPUT, replace(message, data=means)


class End(ez.Unit):
    INPUT = ez.InputStream(AxisArray)

    @ez.subscriber(INPUT)
    async def take(self, message):
        self.left -= 1
        if not self.left:
            self.ended, self.last = time.perf_counter(), message.data.copy()
            raise ez.NormalTermination


def run(blocks, rate, low, high, order, width):
    """Seconds from the first block to the last result, and that result."""
    logging.getLogger("ezmsg").setLevel(logging.ERROR)
    source, energy, end = Source(), Energy(), End()
    source.blocks, source.rate, end.left = blocks, rate, len(blocks)
    band = ButterworthFilter(order=order, cuton=low, cutoff=high, coef_type="sos")
    average = Average()
    average.tail = np.zeros(width)
    server = GraphServer()
    server.start(("127.0.0.1", 0))
    try:
        ez.run(
            {"SOURCE": source, "BAND": band, "ENERGY": energy, "AVERAGE": average, "END": end},
            connections=[
                (source.OUTPUT, band.INPUT_SIGNAL),
                (band.OUTPUT_SIGNAL, energy.INPUT),
                (energy.OUTPUT, average.INPUT),
                (average.OUTPUT, end.INPUT),
            ],
            graph_address=server.address,
            force_single_process=True,
        )
    finally:
        server.stop()
    return end.ended - source.began, end.last
