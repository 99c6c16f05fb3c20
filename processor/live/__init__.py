"""The processor service: LSL in; the night's folder and Redis out."""
