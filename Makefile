SUPPORTED := import sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))
PYTHON ?= $(firstword $(foreach p,python3 python3.12 python3.11 python,$(shell $(p) -c '$(SUPPORTED)' 2>/dev/null && echo $(p))) python3)
VENV ?= .venv
BASILISK_VENV ?= $(VENV)-basilisk
# acados needs Python 3.12. bench/acados_peer/acados.toml names its environment, which therefore cannot move.
PEERS_PYTHON ?= python3.12
PEERS_VENV := .venv-acados
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --constraint constraints.txt

.PHONY: compare test test-quick lint types docs pictures basilisk peers bench bench-quick results

compare: $(VENV)/.installed
	$(BIN)/slewbench run quick --fresh

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

# The problems, the referee, ptr and the layout: about a minute, once the kernels are compiled.
QUICK := tests/problems tests/referee tests/test_imports.py tests/test_layout.py tests/test_released_formats.py \
	$(addprefix tests/solvers/test_,$(addsuffix .py,kernels conic eigenaxis slews cones limits_and_ways ends_and_time \
	any_spacecraft on_an_orbit statuses stopping))
test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 $(QUICK) -k 'not (nlp or paper or scvx or agree)'

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/.installed-dev
	$(BIN)/mypy

# Builds the manual as a site. Open site/index.html.
docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build

# Draws the manual's pictures again, by running its examples.
pictures: $(VENV)/.installed-dev
	SLEWBENCH_PICTURES=1 $(BIN)/pytest -q tests/test_docs.py -k 'test_examples and (tutorial or gallery)'

# Flies exported slews in Basilisk, which needs an environment of its own.
basilisk: $(VENV)/.installed $(BASILISK_VENV)/.installed
	.ci/basilisk $(BIN)/python $(BASILISK_VENV)/bin/python

# Installs acados, which brings a CasADi of its own and so must never share our environment.
peers: $(PEERS_VENV)/.installed

# Benchmarks the last commit, in an environment of asv's own, and builds the site in .asv/html.
bench: $(VENV)/.installed-dev
	$(BIN)/asv machine --yes
	$(BIN)/asv run --show-stderr 'HEAD^!'
	$(BIN)/asv publish

# Runs every benchmark once on a few cases, in this environment, and stores nothing.
bench-quick: $(VENV)/.installed-dev
	$(BIN)/asv machine --yes
	SLEWBENCH_BENCH=quick $(BIN)/asv run --quick --dry-run --show-stderr --python=same

results: $(VENV)/.installed-dev
	$(BIN)/python -m bench.publish

$(VENV)/.installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable '.[dev]'
	touch $@

$(BASILISK_VENV)/.installed: .ci/basilisk-requirements.txt
	test -x $(BASILISK_VENV)/bin/python || $(PYTHON) -m venv $(BASILISK_VENV)
	$(BASILISK_VENV)/bin/python -m pip install --quiet --prefer-binary --no-deps --no-compile --requirement $<
	touch $@

$(PEERS_VENV)/.installed: bench/acados_peer/requirements.txt
	@$(PEERS_PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 12))' 2>/dev/null || \
		{ echo 'acados needs Python 3.12: make peers PEERS_PYTHON=path/to/python3.12' >&2; exit 1; }
	$(PEERS_PYTHON) -m venv --clear $(PEERS_VENV)
	echo '*' > $(PEERS_VENV)/.gitignore
	$(PEERS_VENV)/bin/python -m pip install --quiet --only-binary=:all: --no-deps --requirement $<
	touch $@
