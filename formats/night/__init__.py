"""A night's folder: the record of everything that was received and scored."""
