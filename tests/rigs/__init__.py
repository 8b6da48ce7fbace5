"""Real counterparts on this computer, for live runs to talk to. The benchmarks use them too."""
