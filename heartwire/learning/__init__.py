"""Training a classifier on labelled recordings."""
