"""What is measured in a night, one analysis a module. `analysis.py` is their interface."""
