"""The recipe of the learned disorder scores."""
