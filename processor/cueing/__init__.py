"""Decides when to cue a sleeper. Like the engine, it knows no LSL, Redis or clock."""
