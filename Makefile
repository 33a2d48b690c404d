PYTHON ?= python3
PROFILE ?= quick
CHAPTERS ?=
SET ?=
FLAGS ?=
PINS ?= constraints.txt
export SET

BIN := .venv/bin
BUILD := $(BIN)/python -m batchcheck_book.tools.build
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary \
	$(PINS:%=-c %) -e

.PHONY: help demo book html refresh verify test lint benchmark data clean

help: ## list these commands
	@sed -n 's/^\([a-z]*\):.*## /make \1: /p' Makefile

demo: .venv/core.stamp ## check a simulated two-lot batch
	@$(BIN)/batchcheck demo

book: .venv/dev.stamp ## execute and render the book (PROFILE=quick or paper)
	@$(BUILD) --profile $(PROFILE) --only $(CHAPTERS) --set "$$SET" $(FLAGS)

html: .venv/dev.stamp ## render the stored chapters, executing nothing
	@$(BUILD) $(FLAGS)

refresh: .venv/dev.stamp ## execute at the paper profile and replace the stored chapters
	@$(BUILD) --profile paper --only $(CHAPTERS) --store

verify: .venv/dev.stamp ## re-execute the stored chapters and compare their outputs
	@$(BUILD) --verify --only $(CHAPTERS)

test: .venv/dev.stamp ## run the tests, a file at a time on each core
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder

lint: .venv/dev.stamp ## run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/dev.stamp ## measure speed and memory beside peers
	@$(BIN)/python -m benchmarks.run $(FLAGS)

data: .venv/core.stamp ## download and verify the public data
	@$(BIN)/python -m batchcheck_book.datasets

clean: ## remove the built book
	rm -rf _build

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info[:2] <= (3, 13) else \
		"The pinned packages need Python 3.11 to 3.13. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml $(PINS) | $(BIN)/pip
	@echo "Installing batchcheck into .venv"
	@$(INSTALL) .
	@touch $@

.venv/dev.stamp: pyproject.toml $(PINS) | $(BIN)/pip
	@echo "Installing batchcheck and the book's tools into .venv, which takes a few minutes"
	@$(INSTALL) '.[dev]'
	@touch $@ .venv/core.stamp
