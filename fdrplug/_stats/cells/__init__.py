"""Sums and models over single cells."""
