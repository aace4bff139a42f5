PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
INSTALL := $(PIP) install --constraint constraints.txt
FOLDERS := cli certify replay gateway recordings testkit engine protocol config
SOURCES := $(shell find $(FOLDERS) -not -path '*__pycache__*' -type f) pyproject.toml setup.py
WHEEL = $(abspath $(wildcard build/release/ready/*.whl))
LINKS := build/links
UNCOMPILED := PYTHONPATH=$(abspath $(LINKS))
PYTEST := $(BIN)/pytest --quiet --numprocesses 3 --dist loadgroup
# These stop and start servers many times over, or drive a browser.
LONG_TESTS := tests/manual tests/stored tests/released/test_programs.py tests/gateway/journal tests/gateway/flow $(patsubst %,tests/gateway/web/console/test_%.py,browser protections) \
	tests/gateway/core/test_turns.py tests/gateway/core/test_upgrade.py tests/gateway/feed/test_feed_sessions.py \
	tests/gateway/findings/test_defects.py tests/e2e/test_jetblack.py tests/e2e/test_halts.py $(patsubst %,tests/certify/test_%.py,command defects good_clients page) \
	tests/gateway/ports/test_sessions.py tests/e2e/test_crash.py tests/e2e/test_ouch_crash.py tests/e2e/test_staged_restart.py \
	tests/e2e/test_changing_rulebooks.py

.PHONY: run ready-to-test test test-long quick lint dist test-install crash disk days market-data certify fuzz docker-check bench bench-all links clean

run: $(VENV)/.installed
	$(BIN)/longlife serve $(ARGS)

ready-to-test: links
	$(MAKE) --jobs 2 build/wheel/.built $(VENV)/.tools build/node/.installed
	$(MAKE) $(VENV)/.installed

# Against the compiled build: all but the long tests.
test: ready-to-test
	$(PYTEST) -m "not install" $(LONG_TESTS:%=--ignore=%)

# The long ones, then the engine and the protocols again as plain Python.
test-long: ready-to-test
	$(PYTEST) $(LONG_TESTS)
	$(UNCOMPILED) $(PYTEST) tests/engine tests/protocol

# The edit-and-test loop, with no compile step: make quick ARGS=tests/engine
quick: $(VENV)/.tools links
	$(UNCOMPILED) $(BIN)/pytest --quiet -m "not install" $(ARGS)

lint: $(VENV)/.tools links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(UNCOMPILED) $(BIN)/lint-imports

# An sdist, and a manylinux wheel for this Python, in dist/.
dist: | $(BIN)/python
	$(INSTALL) auditwheel build patchelf
	$(BIN)/python distribution/release.py

# Installs into fresh environments: from that wheel, with the oldest dependencies, from a git URL, and with no C compiler.
test-install: dist $(VENV)/.installed $(VENV)/.tools
	LONGLIFE_WHEEL=$(WHEEL) $(BIN)/pytest --quiet -m install

crash: $(VENV)/.installed $(VENV)/.tools
	LONGLIFE_CRASHES=200 $(BIN)/pytest --quiet --capture=no tests/e2e/test_crash.py tests/e2e/test_ouch_crash.py

disk: $(VENV)/.installed $(VENV)/.tools
	LONGLIFE_TRAFFIC_MB=1024 $(BIN)/pytest --quiet --capture=no tests/e2e/test_disk.py

# Seeded whole days, with every step audited.
days: $(VENV)/.installed $(VENV)/.tools
	LONGLIFE_DAYS=200 $(PYTEST) tests/engine/test_audited_days.py tests/engine/today/test_whole_days.py tests/engine/protections/test_protected_days.py \
		tests/engine/routing/test_routed_days.py tests/engine/test_everything_days.py \
		tests/gateway/core/test_any_ouch_requests.py tests/gateway/core/test_any_routed_requests.py

# The whole real hour, through QuickFIX's market data.
market-data: $(VENV)/.installed $(VENV)/.tools
	LONGLIFE_HOUR_ROWS=100000 $(BIN)/pytest --quiet --capture=no tests/e2e/test_quickfix_market_data.py -k real_hour

# QuickFIX and jspurefix through the plan `session`, twenty times each.
certify: $(VENV)/.installed $(VENV)/.tools build/node/.installed
	LONGLIFE_CERTIFY_RUNS=20 $(BIN)/pytest --quiet tests/certify/test_good_clients.py -k every_time

fuzz: $(VENV)/.tools links
	$(INSTALL) --only-binary :all: atheris
	$(UNCOMPILED) $(BIN)/python -m tests.fuzz $(ARGS)

docker-check: $(VENV)/.installed
	PYTHON=$(BIN)/python docker/check.sh

# OTHER=/path/to/longlife runs another release beside this one.
bench: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/python -m benchmarks.gateway $(OTHER)

BENCHMARKS := findings ouch scale paced endurance long_jump console market_data replay replay_itch pegs engine_liquibook engine_scale engine_quotes engine_day engine_protections
SIDE_BY_SIDE := turns startup compare_itch fix_log build

# One that fails, as those do whose outside data is absent, must not hide the rest.
bench-all: bench
	@failed=; \
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; done; \
	for name in $(SIDE_BY_SIDE); do $(BIN)/python -m benchmarks.$$name $(OTHER) || failed="$$failed $$name"; done; \
	$(if $(OTHER),,echo "Ratios to another release are left out: they need OTHER=CLONE/.venv/bin/longlife.";) \
	[ -z "$$failed" ] || { echo "These benchmarks failed:$$failed" >&2; exit 1; }

links: $(FOLDERS:%=$(LINKS)/longlife/%)

clean:
	rm -rf build dist $(VENV) *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Longlife needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

build/wheel/.built: $(SOURCES) | $(BIN)/python
	rm -rf build/wheel build/lib* build/temp* build/bdist*
	@$(BIN)/python distribution/progress.py build/wheel.log $(BIN)/python -m pip wheel --verbose --no-deps --wheel-dir build/wheel .
	touch $@

$(VENV)/.installed: build/wheel/.built constraints.txt | $(BIN)/python
	$(PIP) install --force-reinstall --no-deps build/wheel/*.whl
	$(INSTALL) build/wheel/*.whl
	touch $@

# The peers have wheels for only some platforms. Where one is missing, its tests skip and say so.
$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb")); \
		print(*p["project"]["dependencies"], *sum(p["project"]["optional-dependencies"].values(), []), \
		*p["dependency-groups"]["tools"], sep="\n")' > $(VENV)/tools.txt
	$(INSTALL) --requirement $(VENV)/tools.txt
	-for peer in quickfix-ssl itch-book liquibook playwright; do $(INSTALL) --only-binary :all: $$peer; done
	touch $@

# jspurefix, the second FIX engine. Where npm is missing, its tests skip and say so.
build/node/.installed: tests/e2e/jspurefix/package.json
	mkdir -p $(@D)
	cp $< $(@D)
	-command -v npm >/dev/null && cd $(@D) && npm install --silent --no-package-lock --no-audit --no-fund && touch .installed

# The folders under the name that they install as: for mypy, editors and `make quick`.
$(LINKS)/longlife/%:
	mkdir -p $(@D)
	ln -s ../../../$* $@
