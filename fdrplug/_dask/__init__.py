"""Distributed reductions."""
