"""Nodes that put out events."""
