"""What is measured in a night, one analysis a module.

`analysis.py` is their interface, `catalogue.py` lists them, and `suite.py` runs them. `candidates.py`, `ticks.py` and
`emg.py` hold steps that several of them use.
"""
