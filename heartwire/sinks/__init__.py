"""The built-in sinks. In a graph file, the type is the class name in snake case."""

from heartwire.sinks.console import Console
from heartwire.sinks.csv import Csv
from heartwire.sinks.jsonl import Jsonl
from heartwire.sinks.null import Null
from heartwire.sinks.wav import Wav

__all__ = ["Console", "Csv", "Jsonl", "Null", "Wav"]
