"""A reader for each format of recording. `formats/recording.py` is the one place that uses them."""
