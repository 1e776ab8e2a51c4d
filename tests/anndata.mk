# The oldest anndata that pyproject.toml allows, laid over the usual environment; and the newest, with pandas 3 and the
# newest scanpy, which need a newer Python. Needs micromamba.
OLD_ANNDATA := $(HOME)/.cache/fdrplug-peers/old-anndata
NEW_ANNDATA := $(HOME)/.cache/fdrplug-peers/new-anndata
ANNDATA_TESTS := tests/tl/test_scanpy.py tests/tl/test_matrices.py tests/cli/test_annotated.py

.PHONY: test-anndata

test-anndata: setup $(NEW_ANNDATA)/bin/python
	@# That anndata cannot slice a sparse matrix on disk with SciPy 1.17.
	$(UV) pip install --quiet --target $(OLD_ANNDATA) --no-deps anndata==0.12.0 'scipy==1.16.*'
	PYTHONPATH=$(OLD_ANNDATA) $(VENV)/bin/pytest $(ANNDATA_TESTS)
	$(UV) pip install --quiet --python $(NEW_ANNDATA)/bin/python --constraint constraints.txt \
		--reinstall-package fdrplug '.[anndata,dask]' hypothesis pytest scanpy
	@# Without the source folder on the path, whose kernels are built for another Python.
	$(NEW_ANNDATA)/bin/pytest -o pythonpath= $(ANNDATA_TESTS)

$(NEW_ANNDATA)/bin/python:
	micromamba create --quiet --yes --prefix $(NEW_ANNDATA) --channel conda-forge python=3.13
