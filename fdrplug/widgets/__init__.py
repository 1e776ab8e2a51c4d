"""Notebook forms."""
