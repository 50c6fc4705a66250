# Builds the site and publishes it. First set the repository's Pages source to GitHub Actions.
name: pages

on:
  push:
    branches: [main]
  workflow_run:  # a workflow's own push starts no other
    workflows: [gpu]
    types: [completed]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: true

jobs:
  build:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # the dashboard places its results in the history
      - uses: ./.github/actions/setup
        with:
          coq: "true"
          data: "true"
      - run: tox run -e site
        env:
          DISTR_NO_SKIPS: DISTR_DATA|Coq
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/site

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
