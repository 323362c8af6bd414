# Every target sets up its own environment. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Installs leave it to Python to compile the few modules that are used, so it must keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs pytest peers install-check benchmarks tutorials clean

demo: $(VENV)/qiskit.stamp
	$(BIN)/python examples/demo.py

# The checks wait on downloads and use one core, so they run beside the tests.
test: $(VENV)/dev.stamp
	$(MAKE) -j2 pytest lint docs peers install-check

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

docs: $(VENV)/dev.stamp
	$(BIN)/mkdocs build
	@echo "The manual is at build/site/index.html."

# One thread each, since the test processes already fill the cores.
pytest: $(VENV)/dev.stamp
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1 \
		$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal --nbmake tests tutorials

# The real Qualtran, PennyLane and qdk pin much else, so they have an environment of their own.
peers: $(VENV)/peers/stamp
	GKP_MBQC_NEEDS_PEERS=1 $(VENV)/peers/bin/pytest -q tests/peers

install-check: $(VENV)/dev.stamp
	$(BIN)/python tests/check_installs.py

# graphix and qdk, peers to compare with, each have an environment of their own.
benchmarks: $(VENV)/dev.stamp $(VENV)/graphix/bin/python $(VENV)/qdk/bin/python
	for script in $(filter-out benchmarks/_% benchmarks/harness.py,$(wildcard benchmarks/*.py)); do \
		GRAPHIX_PYTHON=$(VENV)/graphix/bin/python QDK_PYTHON=$(VENV)/qdk/bin/python \
		$(BIN)/python $$script || exit 1; done

tutorials: $(VENV)/dev.stamp
	$(BIN)/pytest -q --nbmake --overwrite tutorials

clean:
	rm -rf $(VENV) build/site dist .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# uv is ten times as quick as pip here. It does not read pip's settings, so pip takes over if it fails.
$(VENV)/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q uv && $(BIN)/uv pip install -q --python $(BIN)/python -e ".[dev]" \
		|| $(BIN)/python -m pip install -q --no-compile -e ".[dev]"
	touch $@

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[$*]"
	touch $@

$(VENV)/graphix/bin/python:
	$(PYTHON) -m venv $(VENV)/graphix
	$@ -m pip install -q --no-compile graphix==0.4.1

$(VENV)/qdk/bin/python:
	$(PYTHON) -m venv $(VENV)/qdk
	$@ -m pip install -q --no-compile qdk==1.33.1

PEERS := -e ".[cirq]" pytest "qualtran>=0.7,<0.8" "pennylane>=0.45,<0.46" "qdk>=1.33,<2" \
	"qldpc>=0.4,<0.5"

$(VENV)/peers/stamp: pyproject.toml Makefile
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q uv && $(@D)/bin/uv pip install -q --python $(@D)/bin/python $(PEERS) \
		|| $(@D)/bin/python -m pip install -q --no-compile $(PEERS)
	touch $@
