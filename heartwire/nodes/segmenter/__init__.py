"""The learned heart-sound segmenter: features, network and decoder."""
