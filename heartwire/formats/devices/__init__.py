"""What devices send, turned into packets of samples. No decoder raises on any bytes, or keeps more than a frame."""
