# The wheel for Linux: one file for every Python from 3.11 and every glibc from 2.17. It is built from the committed
# source with conda-forge's compiler, which links against that glibc, so it needs micromamba and no Docker.
WHEEL_TOOLS := $(HOME)/.cache/fdrplug-peers
WHEEL_CC := $(WHEEL_TOOLS)/manylinux/bin/x86_64-conda-linux-gnu-gcc
WHEEL_HOME := $(CURDIR)/build/wheel
WHEEL_PYTHONS := 3.11 3.15
# Debian's Python keeps some of its headers where that compiler does not look.
WHEEL_PYTHON := $(WHEEL_TOOLS)/python-$(firstword $(WHEEL_PYTHONS))/bin/python
AS_A_USER := env -u NINJA -u CYTHON -u VIRTUAL_ENV

.PHONY: wheel test-release $(WHEEL_PYTHONS:%=test-release-%)

wheel: $(WHEEL_CC) $(WHEEL_PYTHON) | $(UV)
	rm -rf $(WHEEL_HOME) dist
	$(AS_A_USER) CC="$$(command -v ccache) $(WHEEL_CC)" $(UV) build --python $(WHEEL_PYTHON) \
		--build-constraint constraints.txt --out-dir $(WHEEL_HOME)
	$(UV) venv --quiet --python $(PYTHON) $(WHEEL_HOME)/tools
	$(UV) pip install --quiet --python $(WHEEL_HOME)/tools abi3audit auditwheel patchelf wheel
	@# That compiler records its own library folder in each file, and no user has it.
	cd $(WHEEL_HOME) && export PATH=$(WHEEL_HOME)/tools/bin:$$PATH && wheel unpack --dest unpacked *.whl \
		&& patchelf --remove-rpath unpacked/*/fdrplug/_kernels/*.so && wheel pack unpacked/* \
		&& auditwheel repair --strip --plat manylinux_2_17_x86_64 --only-plat --wheel-dir $(CURDIR)/dist *.whl \
		&& abi3audit --strict --summary $(CURDIR)/dist/*.whl
	cp $(WHEEL_HOME)/*.tar.gz dist

# The wheel in dist/, on the oldest and the newest Python, with nothing compiled.
test-release: $(WHEEL_PYTHONS:%=test-release-%)

$(WHEEL_PYTHONS:%=test-release-%): test-release-%: $(WHEEL_TOOLS)/python-%/bin/python | $(UV)
	$(UV) venv --quiet --clear --python $< $(WHEEL_HOME)/$*
	$(UV) pip install --quiet --python $(WHEEL_HOME)/$* --only-binary :all: dist/*.whl pytest hypothesis
	scripts/test-installed $(WHEEL_HOME)/$*/bin/python $(RELEASE_TESTS)

RELEASE_TESTS ?= tests/core tests/methods tests/stats tests/report

.PRECIOUS: $(WHEEL_TOOLS)/python-%/bin/python
$(WHEEL_TOOLS)/python-%/bin/python:
	$(CONDA_FORGE) --prefix $(WHEEL_TOOLS)/python-$* python=$*

$(WHEEL_CC):
	$(CONDA_FORGE) --prefix $(WHEEL_TOOLS)/manylinux gcc_linux-64=12 sysroot_linux-64=2.17
