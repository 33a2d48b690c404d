format: jb-book
root: book/chapters/index
parts:
  - caption: The paper's method
    chapters:
      - file: book/chapters/models
      - file: book/chapters/montecarlo
      - file: book/chapters/mixture
  - caption: The reproduction
    chapters:
      - file: book/chapters/scorecard
      - file: book/chapters/calibration
      - file: book/chapters/panels
      - file: book/chapters/power
      - file: book/chapters/baselines
      - file: book/chapters/lfp
      - file: book/chapters/evidence
      - file: book/chapters/choices
      - file: book/manual/reproducing
  - caption: What we add
    chapters:
      - file: book/chapters/residuals
      - file: book/chapters/robust
      - file: book/chapters/own_model
  - caption: The lab's tool
    chapters:
      - file: book/manual/lab
      - file: book/chapters/tutorial
      - file: book/chapters/cohort
      - file: book/chapters/calling
      - file: book/chapters/consequences
      - file: book/chapters/combined
      - file: book/chapters/references
      - file: book/manual/bam
      - file: book/manual/inputs
      - file: book/manual/quality
      - file: book/manual/report
      - file: book/manual/results
      - file: book/manual/outputs
      - file: book/manual/command-line
  - caption: Look up
    chapters:
      - file: book/manual/api
      - file: book/manual/library
      - file: data/README
      - file: book/manual/benchmarks
      - file: book/manual/limits
      - file: book/glossary
      - file: book/bibliography
