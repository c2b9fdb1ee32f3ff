"""One timer for each kind of packet. It places packets on the timeline, and finds what was lost."""
