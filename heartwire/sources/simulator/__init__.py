"""Simulated sensors on one simulated person."""

from heartwire.sources.simulator.source import Simulator

__all__ = ["Simulator"]
