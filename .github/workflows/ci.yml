name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # The tests use Debian 12's PostGIS, QGIS and FLEXPART.
    container: python:3.11-bookworm
    timeout-minutes: 40
    env:
      FIRELEDGER_TESTS_WITHOUT_DATA: "1" # NASA's files are not in the repository
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # tests/released runs an earlier commit
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
