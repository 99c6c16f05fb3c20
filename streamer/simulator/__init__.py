"""Seeded, simulated nights with their true stages and events."""
