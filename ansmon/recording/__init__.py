"""The .ansmon recording, which docs/recordings.md specifies."""
