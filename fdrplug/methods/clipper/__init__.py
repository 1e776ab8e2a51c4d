"""Clipper: FDR control from replicates, without p-values."""

from fdrplug.methods.clipper.entry import clipper

__all__ = ["clipper"]
