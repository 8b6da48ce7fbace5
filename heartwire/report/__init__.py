"""`heartwire report`: one pass gathers a little about each sensor, and that is laid out as HTML or PNG."""
