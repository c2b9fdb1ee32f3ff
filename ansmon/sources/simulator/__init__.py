"""A simulated person, for the demo and for tests. Whatever comes from here is labelled as simulated."""
