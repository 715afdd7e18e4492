PYTHON ?= python3
BIN := .venv/bin
CORPUS := $(wildcard ../shared/data)
export GAITBUS_CORPUS ?= $(abspath $(CORPUS))
DAY ?= .venv/day.csv
DAY_MAKER := $(GAITBUS_CORPUS)/../tools/typical_day.py
LOWEST := .venv/lowest
# Between them, these use every dependency.
LOWEST_TESTS ?= $(addprefix tests/unit/,files/test_analyze.py files/test_formats.py files/test_tables.py \
	files/test_times.py test_days.py test_every_method.py test_exports.py test_forest.py test_help.py test_summaries.py) \
	$(addprefix tests/integration/,test_api_ingest.py test_api_studies.py test_enrolment_commands.py test_schema.py \
	test_stored_results.py test_storing.py)

.PHONY: demo up test lint chaos long-tests lowest-versions bench lock

demo: .venv/installed  ## Stream a simulated fleet, or DATA=folder, through a stack of its own
	@$(BIN)/gaitbus demo $(if $(DATA),--data "$$DATA")

up: .venv/installed  ## Run the stack, with simulated days on its dashboard
	@$(BIN)/gaitbus demo --dashboard

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

chaos: .venv/installed-dev  ## Mixed faults under a streaming fleet; FAULTS and SEED choose how many and which
	$(BIN)/pytest -m long -s tests/faults/test_chaos.py

long-tests: .venv/installed-dev  ## Every test that takes minutes: faults, Schemathesis, the corpus and the lowest versions
	$(BIN)/pytest -m long --numprocesses 3
	$(MAKE) lowest-versions

lowest-versions: .venv/installed-dev  ## LOWEST_TESTS, with the oldest release of each dependency that pyproject.toml allows
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --extra local --extra files --resolution lowest-direct --only-binary :all: \
		--python $(LOWEST) --no-header --quiet -o $(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/versions.txt --editable '.[local,files,dev]'
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile $(LOWEST_TESTS)

bench: .venv/installed-dev $(DAY)  ## The figures of docs/performance.md, on the day of 50 Hz samples in DAY
	$(BIN)/python -m tests.benchmarks.files --day $(DAY)
	$(BIN)/python -m tests.benchmarks.long_files $(DAY)
	$(BIN)/python -m tests.benchmarks.wearables
	$(BIN)/python -m tests.benchmarks.fleet --day $(DAY) $(SCENARIOS)
	$(BIN)/python -m tests.benchmarks.http_service
	$(BIN)/python -m tests.benchmarks.storage --recording $(DAY)

.venv/day.csv: | .venv/installed-dev
	@test -f $(DAY_MAKER) || { echo "Give a CSV of one day at 50 Hz: make bench DAY=file"; exit 1; }
	$(BIN)/python $(DAY_MAKER) $@

lock: .venv/installed-dev
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gaitbus needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[local,files]'
	@touch $@

.venv/installed-dev: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[local,files,dev]'
	@touch $@ .venv/installed
