"""Nodes that turn a signal into a signal."""
