"""Tracks, peaks, contact maps and methylation calls."""
