PYTHON ?= python3
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: run study test lint

run: .venv/.run .dvc/tmp/.ready
	.venv/bin/dvc repro

study: .venv/.run .dvc/tmp/.ready
	.venv/bin/dvc repro distances@milan
	.venv/bin/evrp stage study milan

test: .venv/.dev
	.venv/bin/pytest -n 2 --dist loadgroup

lint: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing evrp into .venv. This takes a few minutes, once."
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[example]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@ .venv/.run

# DVC expects git, which an unpacked archive lacks.
.dvc/tmp/.ready:
	test -e .git || git init --quiet || printf '[core]\n    no_scm = true\n' > .dvc/config.local
	mkdir -p .dvc/tmp && touch $@
