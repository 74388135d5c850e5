# This workflow has never been run: harken has been tested only on Linux, by .ci/run.
name: Check and test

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
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install --yes mosquitto dbus-daemon
      - if: runner.os == 'macOS'
        run: brew install mosquitto
      - if: runner.os == 'Windows'
        run: choco install make
      - run: make check docs
      - run: make test
