"""Nodes that describe heart sounds in numbers, for classifiers."""
