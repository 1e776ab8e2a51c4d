# The R package, checked with the R on the PATH or with conda-forge's, which needs micromamba and has no Bioconductor.
CONDA_R := $(HOME)/.cache/fdrplug-peers/conda-r
R_CHECK_HOME := $(CURDIR)/build/r-check

.PHONY: test-r-package test-r-package-conda

test-r-package: $(VENV)/base
	r-package/check $(R_CHECK_HOME)

test-r-package-conda: $(VENV)/base $(CONDA_R)/bin/R
	env -u FDRPLUG_FORBID_SKIPS _R_CHECK_FORCE_SUGGESTS_=false \
		micromamba run --prefix $(CONDA_R) r-package/check $(R_CHECK_HOME)-conda

$(CONDA_R)/bin/R:
	$(CONDA_FORGE) --prefix $(CONDA_R) r-base r-testthat
