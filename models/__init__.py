"""Features, networks, model folders and the shipped weights."""
