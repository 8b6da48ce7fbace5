"""The parts of `heartwire batch`."""
