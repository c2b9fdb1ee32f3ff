"""The device layer of ansmon: bytes from straps and boards in, timed events out."""
