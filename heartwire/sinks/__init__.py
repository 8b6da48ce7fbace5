"""The built-in sinks. In a graph file, the type is the class name in snake case."""

from heartwire.sinks.console import Console
from heartwire.sinks.csv import Csv
from heartwire.sinks.dashboard import Dashboard
from heartwire.sinks.jsonl import Jsonl
from heartwire.sinks.lsl_outlet import LslOutlet
from heartwire.sinks.mqtt import Mqtt
from heartwire.sinks.null import Null
from heartwire.sinks.recorder import Recorder
from heartwire.sinks.wav import Wav
from heartwire.sinks.zmq_pub import ZmqPub

__all__ = ["Console", "Csv", "Dashboard", "Jsonl", "LslOutlet", "Mqtt", "Null", "Recorder", "Wav", "ZmqPub"]
