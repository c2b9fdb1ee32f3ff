"""A run in real time: a source, the engine, and those who take its output."""
