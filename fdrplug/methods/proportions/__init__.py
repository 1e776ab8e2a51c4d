"""Successes among trials in replicates, such as methylated reads, or the cells of one type."""
