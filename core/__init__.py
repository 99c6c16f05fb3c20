"""Shared vocabulary, file formats, LSL set-up and the Redis bus."""
