# conda env create -f environment.yml: the same pinned versions as the Makefile's.
name: batchcheck
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
