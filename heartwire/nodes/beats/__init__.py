"""Beats in a ballistocardiogram: matching a template, following the rhythm, and knowing when there is none."""
