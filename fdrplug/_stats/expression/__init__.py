"""Normalisation and variances of features by samples."""
