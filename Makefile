# Every target makes the environment it needs. PYTHON must be 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
OLDEST_BIN := .venv-oldest/bin
PETSC_BIN := .venv-petsc/bin
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

# The Gmsh wheel links against these. Only making meshes with Gmsh loads it.
GMSH_PACKAGES := libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 \
	libfontconfig1 libxinerama1 libx11-6 libgomp1
PETSC_PACKAGES := python3-venv python3-petsc4py python3-petsc4py-real python3-mpi4py openmpi-bin

# The tests that lean most on each library.
OLDEST_TESTS := tests/forms tests/formats tests/output tests/mesh/test_generators.py \
	tests/mesh/test_selection.py tests/method/test_solvers.py tests/flow/test_results.py \
	tests/cli/test_commands.py

apt_install = dpkg -s $(1) >/dev/null 2>&1 || { $(AS_ROOT) apt-get update -qq && \
	$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(1); }

.PHONY: install demo test test-studies lint docs gallery test-oldest test-install test-petsc test-paraview benchmark gmsh-libraries

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/python demos/polymesher_cavity.py

test: .venv/.dev gmsh-libraries
	$(BIN)/python -m pytest -q -n auto --dist loadfile

test-studies: .venv/.dev gmsh-libraries
	$(BIN)/python -m pytest -q -n auto --dist loadfile -m study

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Open site/index.html; it needs no server and no network.
docs: .venv/.docs
	$(BIN)/python -m mkdocs build --strict

# DEMOS names some of them, as in `make gallery DEMOS="stenosis tutorials"`.
gallery: .venv/.dev gmsh-libraries
	$(BIN)/python docs/pictures/record.py $(DEMOS)

# JOBS names some of the jobs, as in `make benchmark JOBS="stokes million"`.
benchmark: .venv/.installed gmsh-libraries
	$(BIN)/pip install -q -e '.[benchmarks]'
	$(BIN)/python benchmarks/speed.py $(JOBS)

# Each version of Numba would throw away the other's compiled kernels, so these are kept apart.
test-oldest: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-oldest/kernels
test-oldest: .venv-oldest/.installed gmsh-libraries
	$(OLDEST_BIN)/python -m pytest -q -n auto --dist loadfile --disable-warnings $(OLDEST_TESTS)

test-install: .venv/.dev
	$(BIN)/python -m pytest -q tests/install/check_install.py

test-petsc: .venv-petsc/.installed
	PETSC_DIR=$$(ls -d /usr/lib/petscdir/petsc*/*-real | tail -n 1) \
		$(PETSC_BIN)/python -m pytest -q tests/mpi/check_ranks.py

test-paraview: .venv/.installed
	$(call apt_install,python3-paraview)
	$(BIN)/python tests/paraview/check_paraview.py

gmsh-libraries: .venv/.installed
	@! $(BIN)/pip show -q gmsh 2>/dev/null || $(BIN)/python -c 'import gmsh' 2>/dev/null || \
		{ $(call apt_install,$(GMSH_PACKAGES)); }

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev: .venv/.installed
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

.venv/.docs: .venv/.installed
	$(BIN)/pip install -q -e '.[docs]'
	touch $@

.venv-oldest/.installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear .venv-oldest
	$(OLDEST_BIN)/python .ci/oldest.py > .venv-oldest/constraints.txt
	$(OLDEST_BIN)/pip install -q -c .venv-oldest/constraints.txt -e '.[dev]'
	touch $@

# Debian builds petsc4py for its own Python and NumPy, so this environment keeps both.
.venv-petsc/.installed: pyproject.toml
	$(call apt_install,$(PETSC_PACKAGES))
	/usr/bin/python3 -m venv --system-site-packages .venv-petsc
	$(PETSC_BIN)/pip install -q -e . pytest \
		"numpy==$$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')"
	touch $@
