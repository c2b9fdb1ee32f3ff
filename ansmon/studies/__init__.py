"""Work across many recordings: comparing groups, and calibrating the weights."""
