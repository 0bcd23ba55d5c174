PYTHON ?= python3
# An active conda or virtual environment that has the pins is used as it is.
ACTIVE := $(if $(VIRTUAL_ENV)$(CONDA_PREFIX),$(shell "$(or $(VIRTUAL_ENV),$(CONDA_PREFIX))/bin/python" .ci/has_pins.py 2>/dev/null))
ifeq ($(ACTIVE),)
PY := .venv/bin/python
READY := .venv/.ready
else
PY := "$(ACTIVE)"
export PYTHONPATH := $(CURDIR)/lib$(if $(PYTHONPATH),:$(PYTHONPATH))
endif
NOTEBOOKS := $(filter-out notebooks/instances.ipynb,$(wildcard notebooks/*.ipynb))
FIGURES := paper fig1 fig2 fig3 fig4 fig5 \
	$(filter-out explore walkthrough,$(basename $(notdir $(NOTEBOOKS))))
# SET is split into words but never read by the shell as code or as a file pattern.
export SET
SETTINGS = $(if $(strip $(SET)),--set $$SET)
MMASSOC = set -f; $(PY) -m mmassoc

.DEFAULT_GOAL := help
.PHONY: help setup figures $(FIGURES) lab docs instances bench outputs test test-wheel test-browser

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'
	@echo
	@echo 'One figure:   make fig4    (also fig1 to fig5, paper, or any notebook'"'"'s name)'
	@echo 'With changes: make fig4 SET="runs=200 carrier_ghz=39"    (writes to build/figures)'

setup: $(READY) ## Create .venv from the pins, unless the active environment has them

.venv/.ready: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PY) -m pip install --quiet --disable-pip-version-check --no-compile -r requirements.txt
	$(PY) -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	@# pip would compile on one core, the packages' own tests included. A failure only slows imports.
	@$(PY) -m compileall -qq -j 0 -x 'site-packages/.*/tests/' .venv/lib || true
	@touch $@

figures: $(READY) ## Regenerate every figure into figures/
	@$(MMASSOC) figures $(SETTINGS)

$(FIGURES): $(READY)
	@$(MMASSOC) figures $@ $(SETTINGS)

lab: $(READY) ## Open the notebooks in JupyterLab; LAB_FLAGS="--port 9000" passes flags on
	$(PY) -m jupyterlab $(LAB_FLAGS) notebooks

docs: $(READY) ## Build the manual into build/docs; any warning fails it
	$(PY) -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/docs
	@echo 'Open build/docs/index.html'

instances: $(READY) ## Solve the 60 named instances into figures/instances.csv
	@$(MMASSOC) figures instances $(SETTINGS)

bench: $(READY) ## Measure speed and memory into build/bench
	@$(MMASSOC) figures bench --out build/bench $(SETTINGS)
	@cat build/bench/bench.csv

outputs: $(READY) ## Refresh the outputs stored in the notebooks, after an intended change
	TQDM_DISABLE=1 $(PY) -m nbconvert --execute --inplace --log-level=WARN \
		--ExecutePreprocessor.record_timing=False --ExecutePreprocessor.store_widget_state=False \
		$(NOTEBOOKS)

test: $(READY) ## Run ruff, mypy, pytest, and nbval on the stored outputs
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	$(PY) -m pytest -q -n 2 --dist loadfile --nbval --nbval-current-env $(NOTEBOOKS) tests

test-wheel: $(READY) ## Build the wheel, and use it from a new environment
	$(PY) -m pytest -q -m wheel

test-browser: $(READY) ## Drive explore.ipynb in JupyterLab; needs Chromium on PATH
	$(PY) -m pytest -q -s -m browser
