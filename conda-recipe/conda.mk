# The conda package, from conda-forge alone. It needs micromamba; for mamba or conda, set CONDA.
CONDA ?= micromamba
CONDA_HOME ?= $(CURDIR)/build/conda
CONDA_CREATE := $(CONDA) create --yes --quiet --override-channels

.PHONY: conda lint-conda

# The project has no public address yet, so that one complaint is expected.
lint-conda: $(CONDA_HOME)/linter/bin/conda-smithy
	$< recipe-lint conda-recipe >$(CONDA_HOME)/lint.txt || true
	cat $(CONDA_HOME)/lint.txt
	test "$$(sed 1d $(CONDA_HOME)/lint.txt | xargs)" = 'The homepage item is expected in the about section.'

$(CONDA_HOME)/linter/bin/conda-smithy:
	$(CONDA_CREATE) --prefix $(CONDA_HOME)/linter --channel conda-forge conda-smithy

# Builds the package, installs it in a new environment, and runs Clipper there on the simulated test data.
conda: $(CONDA_HOME)/builder/bin/rattler-build
	rm -rf $(CONDA_HOME)/channel $(CONDA_HOME)/installed
	$< build --recipe conda-recipe/recipe.yaml --channel conda-forge --output-dir $(CONDA_HOME)/channel
	$(CONDA_CREATE) --prefix $(CONDA_HOME)/installed --channel file://$(CONDA_HOME)/channel --channel conda-forge fdrplug
	cd galaxy-tools/fdrplug/test-data && $(CONDA_HOME)/installed/bin/fdrplug clipper counts.tsv --samples samples.csv \
		--condition condition --treatment treated --control untreated --block type \
		--output $(CONDA_HOME)/genes.tsv --report $(CONDA_HOME)/report.pdf
	test "$$(grep -Ec '^(up|down).*True$$' $(CONDA_HOME)/genes.tsv)" -ge 25

$(CONDA_HOME)/builder/bin/rattler-build:
	$(CONDA_CREATE) --prefix $(CONDA_HOME)/builder --channel conda-forge rattler-build
