"""Plots of a Result."""
