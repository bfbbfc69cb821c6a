PYTHON ?= python3
VENV ?= .venv
ARGS ?=
COVERAGE ?= 1

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
TYPESCRIPT := tests/api/typescript
# Many tests wait for a server, so three processes keep two cores busy.
PYTEST := pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)
# Every process writes its own data file here. The path is absolute, because tests start processes in other folders.
COVERAGE_PY := COVERAGE_FILE="$(abspath $(VENV))/coverage/data" $(BIN)/python -m coverage

.PHONY: help run test coverage lint bench openapi lock kernels
.NOTPARALLEL:

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile

run: $(VENV)/.runtime ## start the service; ARGS="--port 9000" passes flags
	exec $(BIN)/neardup serve $(ARGS)

test: $(VENV)/.dev $(TYPESCRIPT)/node_modules/.installed kernels ## run the tests; ARGS="tests/api" chooses some, COVERAGE=0 skips measuring coverage
	@# Tests start hundreds of processes. Where Python is told to write no bytecode, each would compile every module.
	@$(BIN)/python -m compileall -q app client pipeline
ifeq ($(COVERAGE),0)
	$(BIN)/python -m $(PYTEST)
else
	rm -rf $(VENV)/coverage
	PYTHONPATH="$(abspath tests/startup)" $(COVERAGE_PY) run -m $(PYTEST)
	@$(COVERAGE_PY) combine --quiet
	@$(COVERAGE_PY) report --format=total > $(VENV)/coverage/total
	@echo "Coverage: $$(cat $(VENV)/coverage/total)% of statements, without compiled kernels. By file: make coverage"
endif

coverage: $(VENV)/.dev ## list the lines that the last `make test` did not run
	$(COVERAGE_PY) report --show-missing --skip-covered $(ARGS)

lint: $(VENV)/.dev ## check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench kernels ## run the benchmarks; ARGS="--help" passes flags
	$(BIN)/python -m benchmarks $(ARGS)

openapi: $(VENV)/.runtime ## write docs/openapi.json
	$(BIN)/python -m neardup_app.api.application > $(VENV)/openapi.json
	mv $(VENV)/openapi.json docs/openapi.json

lock: $(BIN)/uv ## write the lock files from pyproject.toml; ARGS="--upgrade" takes newer versions
	$(LOCK) --output-file requirements.txt $(ARGS)
	$(LOCK) --output-file requirements-dev.txt --extra dev --constraint requirements.txt $(ARGS)

# Compile the kernels into their cache first. Otherwise each of the parallel processes would compile them again.
kernels: $(VENV)/.runtime
	$(BIN)/python -c 'from neardup_app.service.process.warm_up import warm_up; warm_up()'

# The empty files .created, .runtime, .dev and .bench record which installation steps are done.
$(VENV)/.created:
	@command -v $(PYTHON) > /dev/null || \
		{ echo "There is no $(PYTHON). Install Python 3.11 or newer, or name it: make PYTHON=python3.13 ..." >&2; exit 1; }
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "neardup needs Python 3.11 or newer, not $$($(PYTHON) -V 2>&1). Name another: make PYTHON=python3.13 ..." >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip, venv' 2> /dev/null || \
		{ echo "$(PYTHON) cannot make virtual environments. On Debian or Ubuntu, install python3-venv." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

# compileall is here because pip writes no bytecode for an editable install, nor does Python under
# PYTHONDONTWRITEBYTECODE. Every start would then compile the sources again.
$(VENV)/.runtime: requirements.txt pyproject.toml $(VENV)/.created
	$(INSTALL) --requirement requirements.txt
	$(INSTALL) --no-deps --editable .
	$(BIN)/python -m compileall -q app pipeline client/neardup_client
	@touch $@

$(VENV)/.dev: requirements-dev.txt $(VENV)/.runtime
	$(INSTALL) --requirement requirements-dev.txt
	@touch $@

$(VENV)/.bench: requirements-dev.txt $(VENV)/.runtime
	$(INSTALL) --constraint requirements-dev.txt --editable '.[bench]'
	@touch $@

# Only the test of the generated client needs these, and it is skipped without them. The folder's .npmrc turns off
# audits and install scripts.
$(TYPESCRIPT)/node_modules/.installed: $(TYPESCRIPT)/package.json $(TYPESCRIPT)/package-lock.json
	@cd $(TYPESCRIPT) && command -v npm > /dev/null && npm ci --include=dev --loglevel=error && touch node_modules/.installed || \
		echo "The TypeScript tools are not installed, because npm is missing or has failed." >&2

$(BIN)/uv: | $(VENV)/.created
	$(INSTALL) uv
