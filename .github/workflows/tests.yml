# This workflow has been checked with actionlint, but it has not been run.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      # Git on Windows would otherwise change the line ends of the tests' files.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install the solvers that read the LP files
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes coinor-cbc glpk-utils
      - name: Install Unbuild and the test tools
        run: python -m pip install --editable ".[dev]" pytest-timeout
      - name: Lint
        if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy
      - name: Compile the search
        run: python -m unbuild prepare
      - name: Test
        run: python -m pytest -q -n 2 --timeout 300
