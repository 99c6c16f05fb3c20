"""Causal detectors of sleep events."""
