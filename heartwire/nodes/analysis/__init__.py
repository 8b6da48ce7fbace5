"""Nodes that measure something over many beats."""
