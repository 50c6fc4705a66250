# Runs all of the paper's experiments again, in seven jobs, when started by hand. It commits
# nothing. The artifact `results` has the report, and two files to commit in reports/results/paper/.
name: grid

on: workflow_dispatch

permissions:
  contents: read

jobs:
  shard:
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4, 5, 6, 7]
    runs-on: ubuntu-latest
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
        with:
          data: "true"
      - run: tox run -e reports -- run --results build/grid --shard ${{ matrix.shard }}/7
      - if: always()  # the merge computes what a stopped shard lacks
        uses: actions/upload-artifact@v7
        with:
          name: shard-${{ matrix.shard }}
          path: build/grid/*.csv

  merge:
    needs: shard
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    timeout-minutes: 300
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
        with:
          data: "true"
      - uses: actions/download-artifact@v8
        with:
          pattern: shard-*
          merge-multiple: true
          path: build/grid
      - run: tox run -e reports -- run time pack draw --results build/grid
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: results
          path: |
            build/grid
            build/reports
