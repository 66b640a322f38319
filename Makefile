PYTHON ?= python3
BIN := .venv/bin
# The pinned versions are those that CI tests. A later Python may have no wheels for them.
install = $(1)/bin/pip install -q -c constraints.txt $(2) || \
	{ echo "The pinned versions do not install here; taking the newest." && $(1)/bin/pip install -q $(2); }
# Test processes fill the cores; BLAS threads would only spin beside them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q

.PHONY: demo test test-slow test-peers test-clients test-browser test-cluster test-nvrtc test-docker lint

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: .venv/installed-dev
	$(PYTEST) -n auto --maxprocesses 4

test-slow: .venv/installed-dev
	$(PYTEST) -m slow -n auto --maxprocesses 4

test-browser test-cluster: test-%: .venv/installed-dev
	$(PYTEST) -m $*

test-peers test-clients: test-%: .venv/installed-peers
	$(PYTEST) -m $*

# CuPy gets an environment of its own, since every command would look for a GPU through it.
test-nvrtc: .venv-nvrtc/installed
	.venv-nvrtc/bin/pytest -q -m nvrtc -rP tests/raytrace/cuda/test_nvrtc.py

test-docker: .venv/installed-dev
	$(BIN)/python docker/replay.py cuda

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/bin/pip .venv-nvrtc/bin/pip: %/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "raypress needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv $*

.venv/installed: pyproject.toml constraints.txt | .venv/bin/pip
	$(call install,.venv,-e .)
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/bin/pip
	$(call install,.venv,-e '.[dev]')
	@touch $@ .venv/installed

.venv/installed-peers: .venv/installed-dev
	$(call install,.venv,-e '.[peers]')
	@touch $@

.venv-nvrtc/installed: pyproject.toml constraints.txt | .venv-nvrtc/bin/pip
	$(call install,.venv-nvrtc,-e '.[cuda12]' pytest hypothesis)
	@touch $@
