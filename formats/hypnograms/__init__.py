"""Hypnogram files, in the forms that labs export."""
