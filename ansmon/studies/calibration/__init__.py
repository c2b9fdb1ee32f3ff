"""`ansmon calibrate`: from changes of posture to weights for SAI and PAI."""
