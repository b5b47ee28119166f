# Each target sets up .venv first. To choose the interpreter: make test PYTHON=python3.12
PYTHON ?= python3
UV ?= uv
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALLED := .venv/.installed
LOWEST := .venv-lowest

.PHONY: demo test test-lowest chromium lint docs bench lock

demo: $(INSTALLED)
	rm -rf out/demo
	$(BIN)/pithaul example hills out/demo/files
	$(BIN)/pithaul init out/demo/files/model.csv --out out/demo/mine
	$(BIN)/pithaul plan out/demo/mine/case.toml --out out/demo/plan --gap 0.01

test: $(INSTALLED) chromium
	$(BIN)/python -m pytest -n 2

# At the lowest versions that pyproject.toml allows, in an environment of its own. Needs uv (pip install uv).
# To choose tests: make test-lowest TESTS=tests/roads
test-lowest:
	$(UV) venv --quiet --clear --seed --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[gis]"
	$(UV) pip install --quiet --python $(LOWEST) --group dev
	$(BIN:.venv/%=$(LOWEST)/%)/python -m pytest $(TESTS)

# The report is tested in a browser. Only on Debian, and never asking for a password; without it those tests skip.
chromium:
	@command -v chromium >/dev/null || { \
		grep -qsx 'ID=debian' /etc/os-release && \
		$$([ "$$(id -u)" = 0 ] || echo sudo -n) sh -c 'apt-get update -qq && \
			DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium >/dev/null'; \
	} || echo "Chromium was not installed. The browser tests skip unless they find Chrome or Chromium." >&2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in out/site.
docs: .venv/.docs
	$(BIN)/python scripts/write_reference.py
	$(BIN)/mkdocs build --strict

# To choose rows and options: make bench ROWS="fleet coal" OPTIONS=--no-peers
bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ROWS) $(OPTIONS)

# Run after changing the dependencies in pyproject.toml. Needs uv.
lock:
	$(UV) pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--custom-compile-command "make lock" --quiet --output-file requirements-dev.txt

$(INSTALLED): pyproject.toml requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "pithaul needs Python 3.11 or later. Name one, as in: make PYTHON=python3.11" >&2; exit 1; }
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

# The tests need neither group, so they stay out of the lock. pip reads dependency groups from 25.1.
.venv/.bench .venv/.docs: .venv/.%: $(INSTALLED)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group $* --constraint requirements-dev.txt
	touch $@
