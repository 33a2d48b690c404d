name: Test and publish

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/cache@v5
        with:
          path: ~/.cache/batchcheck
          key: data-${{ hashFiles('book/batchcheck_book/datasets/registry.toml') }}
      - run: make lint
      - name: Fetch the public data
        shell: bash
        run: make -s data | grep '^BATCHCHECK_DATA=' >> "$GITHUB_ENV"
      - name: Install the peers against which counts and output files are tested
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq -y bcftools bedtools samtools
          pipx install multiqc==1.35
          pipx install snakemake==9.27.2
      - name: Install Chrome, unless the runner has a browser
        run: command -v chromium || command -v google-chrome || .venv/bin/playwright install chrome
      - name: Run the tests, none of which may skip
        run: make test
        env:
          BATCHCHECK_REQUIRE_ALL: "1"
      - name: Execute the book with no compiler on the PATH
        run: |
          mkdir "$RUNNER_TEMP/bare"
          ln -s "$(command -v make)" "$RUNNER_TEMP/bare"
          PATH="$RUNNER_TEMP/bare" make book FLAGS=--require-data
      - run: make verify CHAPTERS="tutorial models calling baselines scorecard index"

  # The commands that the manual gives to those without make.
  other-systems:
    runs-on: ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, macos-15-intel, windows-latest, ubuntu-24.04-arm]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python -m pip install -c constraints.txt -e ".[dev]"
      - run: batchcheck demo --out _build/demo
      # A skip fails here too, unless tests/conftest.py lists its reason.
      - run: python -X utf8 -m pytest
      - run: python -m batchcheck_book.tools.build --profile quick

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Render the chapters stored at the paper profile
        run: make html FLAGS="--repository $GITHUB_SERVER_URL/$GITHUB_REPOSITORY --branch $GITHUB_REF_NAME"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - id: deploy
        uses: actions/deploy-pages@v5
