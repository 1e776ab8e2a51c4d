# The Galaxy tools, tested in a real Galaxy on loopback. Galaxy, planemo and fdrplug each get an environment.
GALAXY_HOME ?= $(CURDIR)/build/galaxy
GALAXY_RELEASE := galaxy==26.1.1
PLANEMO_RELEASE := planemo==0.75.47
PLANEMO := $(GALAXY_HOME)/planemo/bin/planemo
WITH_GALAXY := PLANEMO=$(PLANEMO) galaxy-tools/server/with-galaxy $(GALAXY_HOME)

.PHONY: test-galaxy test-galaxy-quick lint-galaxy serve-galaxy galaxy-xml galaxy-install galaxy-package

test-galaxy: lint-galaxy galaxy-install setup
	$(WITH_GALAXY) $(VENV)/bin/pytest -m galaxy tests/end_to_end/test_galaxy_server.py tests/end_to_end/test_galaxy_uploads.py

test-galaxy-quick: lint-galaxy galaxy-install setup
	$(WITH_GALAXY) $(VENV)/bin/pytest -m galaxy tests/end_to_end/test_galaxy_server.py -k 'test_workflow and any-design'

# The two skipped linters ask bio.tools and the public Tool Shed.
lint-galaxy: $(GALAXY_HOME)/planemo/installed
	$(PLANEMO) shed_lint --tools --ensure_metadata --report_level warn --skip version_bumped,BioToolsValid galaxy-tools/fdrplug

serve-galaxy: galaxy-install
	$(WITH_GALAXY) sleep 86400

galaxy-xml: $(VENV)/base
	$(VENV)/bin/python galaxy-tools/generate_options.py

galaxy-install: $(GALAXY_HOME)/galaxy/installed galaxy-package

# An ordinary wheel, as a server would have, from the kernels that are already compiled.
galaxy-package: $(VENV)/base
	$(UV) build --quiet --wheel --clear --no-build-isolation --python $(VENV) --out-dir $(GALAXY_HOME)/wheel \
		--config-setting build-dir=$$(echo $(CURDIR)/build/cp*)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(GALAXY_HOME)/fdrplug
	$(UV) pip install --quiet --python $(GALAXY_HOME)/fdrplug --constraint constraints.txt --reinstall-package fdrplug \
		"$$(echo $(GALAXY_HOME)/wheel/*.whl)[anndata,genomics,proteomics,rds]"

$(GALAXY_HOME)/galaxy/installed: RELEASE := $(GALAXY_RELEASE)
$(GALAXY_HOME)/planemo/installed: RELEASE := $(PLANEMO_RELEASE)
$(GALAXY_HOME)/%/installed: galaxy-tools/galaxy.mk | $(UV)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(@D)
	$(UV) pip install --quiet --python $(@D) $(RELEASE)
	touch $@
