# rpy2 3.6 needs a newer R than Debian's, so it is tested with conda-forge's, as is a current reticulate.
# That R has no Bioconductor packages: the tests that need them skip. Needs micromamba.
NEW_R := $(HOME)/.cache/fdrplug-peers/new-r

.PHONY: test-new-r

test-new-r: $(NEW_R)/bin/R $(VENV)/base
	$(UV) pip install --quiet --python $(NEW_R)/bin/python --reinstall-package fdrplug '.[rds]' pytest hypothesis
	cd tests && micromamba run --prefix $(NEW_R) env PYTHONPATH= $(NEW_R)/bin/python -P -m pytest -c /dev/null \
		--rootdir .. --import-mode=importlib -p no:cacheprovider -o markers=slow -m 'not slow' r/test_conversion.py r/test_reticulate.py

$(NEW_R)/bin/R:
	micromamba create --quiet --yes --prefix $(NEW_R) --channel conda-forge python=3.11 'rpy2>=3.6' r-base r-reticulate
