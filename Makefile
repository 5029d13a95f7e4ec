# Every target sets up what it needs in .venv. `make help` lists them.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.installed
WITH_QUARTO := $(BIN)/python tools/with_quarto.py
export PATH := $(BIN):$(PATH)
# Notebooks run two at a time, and idle linear-algebra threads would fight over the cores.
export OPENBLAS_NUM_THREADS ?= 1

# A local copy of the public data sets saves downloading them.
ifneq ($(wildcard ../shared/data),)
export EPIFDA_DATA ?= $(abspath ../shared/data)
endif

.PHONY: help demo test release-checks coverage lab docs serve preview export exports-current lint notebooks tidy studies bench peers

help: ## list the targets
	@grep -E '^[a-z-]+:.*##' Makefile | sed -E 's/:.*## /\t/' | expand -t 18

$(READY): settings.ini setup.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]' \
		|| $(BIN)/python -m pip install --quiet --editable '.[dev]'
	@# Jupyter pulls in this optional URL checker, which adds seconds to every import of Altair.
	$(BIN)/uv pip uninstall --quiet --python $(BIN)/python rfc3987-syntax
	touch $@

demo: $(READY) ## forecast the embedded series and write a report
	$(BIN)/epifda demo

test: $(READY) ## run every chapter, then the tests
	$(BIN)/python tools/notebooks.py test
	$(BIN)/pytest

release-checks: docs ## the site in Chromium, and clean installs of the last commit
	$(WITH_QUARTO) pytest tests/release

coverage: $(READY) ## the lines of the package that neither a chapter nor a test runs
	$(BIN)/python tools/measure_coverage.py

lab: $(READY) ## open the book in JupyterLab, with any OPTIONS=... for it
	$(BIN)/python tools/lab.py $(OPTIONS)

docs: $(READY) ## build the site in _docs, with nbdev_docs and Quarto
	rm -rf _proc
	$(WITH_QUARTO) nbdev_docs

_docs/index.html: $(filter-out %/nbdev.yml,$(wildcard nbs/*.* nbs/*/*.ipynb))
	$(MAKE) docs

serve: $(READY) _docs/index.html ## serve the site on PORT=8000, building it if it is out of date
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory _docs $(or $(PORT),8000)

preview: $(READY) ## serve the site with nbdev_preview, which follows your edits
	$(WITH_QUARTO) nbdev_preview

export: $(READY) ## write the package from the notebooks
	$(BIN)/python tools/notebooks.py export

exports-current: $(READY) ## fail if the package differs from the notebooks
	$(BIN)/python tools/notebooks.py check

lint: $(READY) ## ruff on all code, mypy on the source, Biome (needs Node.js) on JavaScript and CSS
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

notebooks: $(READY) ## rerun the chapters, or those in NB=..., and keep their outputs
	$(BIN)/python tools/notebooks.py run $(NB)

tidy: $(READY) ## bring notebooks saved by hand into their committed form
	$(BIN)/python tools/notebooks.py tidy

studies: $(READY) ## rerun the studies, or those in NB=..., at full size (about two hours)
	EPIFDA_FULL=1 $(BIN)/python tools/notebooks.py run $(or $(NB),$(filter-out %_speed.ipynb %_peers.ipynb,$(wildcard nbs/23_studies/*.ipynb)))

# The peers of the speed page and of `make peers` need other versions of some libraries, so they live apart.
PEERS := $(CURDIR)/.venv-peers/bin/python
$(PEERS): | $(READY)
	$(BIN)/uv venv --quiet --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(PEERS) \
		statsforecast==2.1.1 scikit-fda==0.10.1 multimethod==1.10

bench: $(READY) $(PEERS) ## rerun the speed page, on an idle machine
	EPIFDA_FULL=1 EPIFDA_PEERS=$(PEERS) $(BIN)/python tools/notebooks.py run nbs/23_studies/*_speed.ipynb

# pip installs PyTorch, so that your own pip settings can choose a build for the CPU.
CHRONOS := .venv-peers/.chronos
$(CHRONOS): | $(PEERS)
	$(BIN)/python -m pip --python $(PEERS) install --quiet torch==2.13.0
	$(BIN)/uv pip install --quiet --python $(PEERS) chronos-forecasting==2.3.2
	touch $@

peers: $(READY) $(CHRONOS) ## rerun the comparison with statsforecast and Chronos-2
	EPIFDA_FULL=1 EPIFDA_PEERS=$(PEERS) $(BIN)/python tools/notebooks.py run nbs/23_studies/*_peers.ipynb
