"""Seeded, simulated nights with their true stages and events.

It shares no code and no threshold table with the detectors, so that it can test them. Stages change only between
epochs, the background is Gaussian, and no cyclic alternating pattern is drawn.
"""
