"""Messages, the node contract, graph checking and the runtime. Knows nothing of hearts."""
