"""One runner for every face: several comparisons, stacked, with a pooled FDR if asked."""
