"""Any linear design: the true labelling of the samples competes with shuffled ones."""
