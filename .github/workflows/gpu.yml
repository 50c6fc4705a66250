# Runs `tox -e gpu` and commits the results, when started by hand. It needs a self-hosted Linux
# runner with the label `gpu`. If the push fails, unpack the artifact `gpu-results`, and add it with
# `python -m benchmarks.history import DIR`.
name: gpu

on: workflow_dispatch

permissions:
  contents: write

jobs:
  record:
    runs-on: [self-hosted, linux, gpu]
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # the dashboard places its results in the history
      - uses: ./.github/actions/setup
        with:
          torch: cuda
      - run: tox run -e gpu
      - name: Keep the record, even if a benchmark failed or the push will
        if: always()
        uses: actions/upload-artifact@v7
        with:
          name: gpu-results
          path: build/record
      - name: Commit the results, which the site then shows
        run: |
          git add benchmarks/results/asv
          git diff --cached --quiet && exit
          git -c user.name='github-actions[bot]' \
            -c user.email='41898282+github-actions[bot]@users.noreply.github.com' \
            commit --message 'Record the benchmarks on a GPU'
          git push
