"""Events that a scorer marked, read from the files of labs and data sets."""
