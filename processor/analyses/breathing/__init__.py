"""Apneas and hypopneas. `analysis.py` declares them; the other modules are its steps."""
