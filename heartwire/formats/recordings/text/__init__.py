"""Tables of samples as text, however they were saved."""
