# Each Monday, checks the claims on many more cases, computes a new sample of the stored runs again,
# and tests the oldest and the newest dependencies that distr allows. It needs no secret and no
# setting.
name: weekly

on:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tox:
    strategy:
      fail-fast: false
      matrix:
        env: [verify-long, drift, lowest, newest]
    runs-on: ubuntu-latest
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
        with:
          data: "true"
      - name: Run it; the drift check takes another sample each week
        run: tox run -e ${{ matrix.env }} ${{ matrix.env == 'drift' && format('-- --seed {0}', github.run_number) || '' }}
