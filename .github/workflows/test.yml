# Checks each push to main and each pull request. On Linux it runs `make test` with the data sets,
# `smoke` and `drift` without them, and the proofs. On macOS and Windows it installs distr, and runs
# the demo and the tests of the core. It needs no secret and no setting.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
        with:
          data: "true"
      - name: Install what the tests of the page and of the LaTeX tables need
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends texlive-latex-recommended
          command -v chromium || sudo ln -s "$(command -v google-chrome)" /usr/local/bin/chromium
      - run: tox run
        env:
          DISTR_NO_SKIPS: DISTR_DATA|chromium|pdflatex

  without-data:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: tox run -e smoke,drift

  proofs:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
        with:
          coq: "true"
      - run: tox run -e proofs && tox run -e test -- tests/verification/test_proofs.py
        env:
          DISTR_NO_SKIPS: Coq

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: python -m pip install --constraint constraints.txt .
      - run: distr demo
      - run: tox run -e core
