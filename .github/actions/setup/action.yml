name: Set up
description: Install Python, tox and Coq, choose the build of torch, and fetch the data sets.

inputs:
  torch:
    description: '"cpu", or anything else for the build on PyPI, which has CUDA on Linux'
    default: cpu
  data:
    description: '"true" to fetch the data sets, and to fail any test that skips for want of them'
    default: "false"
  coq:
    description: '"true" to install Coq. The job must run in the container python:3.11-bookworm'
    default: "false"

runs:
  using: composite
  steps:
    # The proofs are written for the versions in Debian 12, which Ubuntu's runners do not have.
    - name: Install Coq and MathComp
      if: inputs.coq == 'true'
      shell: bash
      run: |
        apt-get update
        apt-get install --yes --no-install-recommends coq libcoq-mathcomp-algebra libcoq-mathcomp-algebra-tactics
        git config --global --add safe.directory "$GITHUB_WORKSPACE"
    - uses: actions/setup-python@v7
      if: inputs.coq != 'true'  # the container has its own
      with:
        python-version: "3.11"
        cache: pip
        cache-dependency-path: constraints.txt
    - name: Prefer the CPU build of torch
      if: inputs.torch == 'cpu'
      shell: bash
      run: |
        echo "PIP_EXTRA_INDEX_URL=https://download.pytorch.org/whl/cpu" >> "$GITHUB_ENV"
        echo "UV_TORCH_BACKEND=cpu" >> "$GITHUB_ENV"
    - shell: bash
      run: python -m pip install --constraint constraints.txt tox

    - name: Keep the data in one folder
      if: inputs.data == 'true'
      shell: bash
      run: |
        echo "DISTR_DATA=$RUNNER_TEMP/data" >> "$GITHUB_ENV"
        echo "DISTR_CACHE=$RUNNER_TEMP/data" >> "$GITHUB_ENV"
        echo "DISTR_NO_SKIPS=DISTR_DATA" >> "$GITHUB_ENV"
    - if: inputs.data == 'true'
      uses: actions/cache@v6
      with:
        path: ${{ runner.temp }}/data
        key: data-${{ hashFiles('datasets/*') }}
    - name: Fetch and verify the data
      if: inputs.data == 'true'
      shell: bash
      run: |
        tox run -e data
        if [ ! -d "$DISTR_DATA/10x-small" ]; then  # Cell Ranger's output, for the readers
          git clone --depth 1 --branch 1.11.0 https://github.com/scverse/scanpy "$RUNNER_TEMP/scanpy"
          cp -r "$RUNNER_TEMP/scanpy/tests/_data/10x_data/3.0.0" "$DISTR_DATA/10x-small"
        fi
