"""Split S2 and the S3 gallop, by matching pursuit."""
