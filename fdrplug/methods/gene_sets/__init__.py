"""A competitive test of gene sets, whose variance comes from the samples."""
