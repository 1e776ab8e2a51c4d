"""Clipper: FDR control from replicates, without p-values."""

from fdrplug.methods.clipper.api import clipper

__all__ = ["clipper"]
