"""The sleep stager: band powers, each lead's own baseline, and a fusion of LSTMs."""
