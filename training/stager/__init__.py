"""The recipe of the sleep stager."""
