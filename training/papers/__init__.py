"""The recipes of five published systems, and what they share."""
