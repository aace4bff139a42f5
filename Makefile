PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := engine protocol gateway config testkit
SOURCES := $(shell find $(FOLDERS) -type f -not -name '*.pyc') pyproject.toml setup.py
LINKS := build/links
INTERPRETED := PYTHONPATH=$(abspath $(LINKS))

.PHONY: links lint

links: $(LINKS)/longlife

# The folders under the name they install as: for mypy, editors and an edit-and-test loop with no compile step.
$(LINKS)/longlife:
	mkdir -p $@
	for folder in $(FOLDERS); do ln -s ../../../$$folder $@/$$folder; done
