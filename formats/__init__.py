"""Files: recordings, hypnograms, and the night's folder with its exports."""
