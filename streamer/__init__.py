"""Paced replay of recordings as LSL streams, and the night simulator."""
