# Each target does its own set-up in .venv. Needs Python 3.11 or later: make demo PYTHON=python3.12
PYTHON ?= python3
INSTALL = .venv/bin/python -m pip install --constraint constraints.txt

.PHONY: demo quick test

demo: .venv/bin/distr
	.venv/bin/distr demo

quick: .venv/bin/tox
	.venv/bin/tox run -e quick

test: .venv/bin/tox
	.venv/bin/tox run -e lint --notest
	.venv/bin/tox run-parallel --parallel 2 --parallel-no-spinner

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("distr needs Python 3.11 or later. Name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/bin/distr: pyproject.toml constraints.txt | .venv/bin/pip
	$(INSTALL) --editable .
	@touch $@

.venv/bin/tox: constraints.txt | .venv/bin/pip
	$(INSTALL) tox
	@touch $@
