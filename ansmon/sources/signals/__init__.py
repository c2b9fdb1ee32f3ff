"""What the formats share: from a file's channels, times and intervals to events."""
