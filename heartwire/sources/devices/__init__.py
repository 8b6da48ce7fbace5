"""Sources that read hardware."""
