# Every target first sets up what it needs, Sage included, in a virtual environment.

PYTHON ?= python3
VENV ?= .venv
DEBIAN_VENV ?= .venv-debian
DOCTESTS = sage_sharbly README.rst $(wildcard docs/*.rst)
BUILD_INPUTS = pyproject.toml setup.py $(shell find sage_sharbly -name '*.pyx' -o -name '*.hpp' -o -name '*.cc')
IN_VENV = PATH="$(abspath $(VENV))/bin:$$PATH"
# The extra "dev", read from the installed package: asking pip for it would compile the kernel again.
DEV_TOOLS = from importlib.metadata import requires; print(*(r.split(";")[0] for r in requires("sage_sharbly") if "\"dev\"" in r))
# Keeps tests out of the user's own cache.
FRESH_CACHE = export SAGE_SHARBLY_CACHE="$$(mktemp -d)"; trap 'rm -rf "$$SAGE_SHARBLY_CACHE"' EXIT;

.PHONY: demo test test-long lint docs notebooks notebooks-refresh benchmark test-install test-debian

demo: $(VENV)/installed
	@$(VENV)/bin/python docs/demo.py

test-long: $(VENV)/installed
	$(IN_VENV) pytest -m long

test: $(VENV)/installed
	$(IN_VENV) pytest -m "not long"
	$(FRESH_CACHE) $(IN_VENV) sage -t --force-lib $(DOCTESTS)

lint: $(VENV)/tools-installed
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) mypy

docs: $(VENV)/tools-installed
	$(IN_VENV) sphinx-build -q -W --keep-going -E docs docs/_build

notebooks: $(VENV)/tools-installed
	$(FRESH_CACHE) $(IN_VENV) python notebooks/run.py

notebooks-refresh: $(VENV)/tools-installed
	$(FRESH_CACHE) $(IN_VENV) python notebooks/run.py --write

benchmark: $(VENV)/installed
	$(VENV)/bin/python benchmarks/speed.py

test-install: $(VENV)/tools-installed
	$(IN_VENV) bash tests/install.sh

# Needs Debian's packages sagemath, python3-venv and python3-dev.
test-debian: $(DEBIAN_VENV)/installed
	$(DEBIAN_VENV)/bin/python -m pytest -m "not long"
	$(FRESH_CACHE) PATH=/usr/bin:/bin PYTHONPATH="$(CURDIR):$$(echo $(abspath $(DEBIAN_VENV))/lib/*/site-packages)" \
		/usr/bin/sage -t --force-lib $(DOCTESTS)

$(VENV)/installed: $(BUILD_INPUTS)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable ".[passagemath,test]"
	touch $@

$(VENV)/tools-installed: $(VENV)/installed
	$(VENV)/bin/python -m pip install --quiet $$($(VENV)/bin/python -c '$(DEV_TOOLS)')
	touch $@

$(DEBIAN_VENV)/installed: $(BUILD_INPUTS)
	test -d $(DEBIAN_VENV) || /usr/bin/python3 -m venv --system-site-packages $(DEBIAN_VENV)
	$(DEBIAN_VENV)/bin/python -m pip install --quiet --editable ".[test]"
	touch $@
