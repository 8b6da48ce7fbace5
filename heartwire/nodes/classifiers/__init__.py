"""Nodes that say what kind of heart sound they hear."""
