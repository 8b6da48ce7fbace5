"""The built-in sources. In a graph file, the type is the class name in snake case."""

from heartwire.sources.devices.ble import Ble
from heartwire.sources.devices.serial import Serial
from heartwire.sources.lsl_inlet import LslInlet
from heartwire.sources.mp160 import Mp160
from heartwire.sources.replay import Replay
from heartwire.sources.simulator import Simulator
from heartwire.sources.zmq_sub import ZmqSub

__all__ = ["Ble", "LslInlet", "Mp160", "Replay", "Serial", "Simulator", "ZmqSub"]
