format: jb-book
root: book/index
parts:
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/foundations/two-by-two
      - file: book/foundations/true-prevalence
      - file: book/foundations/notation
      - file: book/foundations/glossary
  - caption: Five papers
    numbered: 1
    chapters:
      - file: book/papers/campbell2008
      - file: book/papers/karaagaoglu1999
      - file: book/papers/speybroeck2013
      - file: book/papers/brenner1997
      - file: book/papers/reiczigel2017
      - file: book/papers/side-by-side
      - file: book/papers/scorecard
      - file: book/papers/ledger
  - caption: Practice
    numbered: 1
    chapters:
      - file: book/practice/which-method
      - file: book/practice/calculator
      - file: book/practice/which-interval
      - file: book/practice/santa-clara
      - file: book/practice/comparing-groups
      - file: book/practice/standardising
      - file: book/practice/survey-designs
      - file: book/practice/risk-factors
      - file: book/practice/planning
      - file: book/practice/herds
      - file: book/practice/priors
      - file: book/practice/pooled-samples
      - file: book/practice/no-gold-standard
      - file: book/practice/worked-study
      - file: book/practice/your-data
      - file: book/practice/checklist
  - caption: Reference
    chapters:
      - file: book/reference/teaching
      - file: book/reference/citing
      - file: book/reference/browser
      - file: book/reference/installing
      - file: book/reference/upgrading
      - file: book/reference/api
      - file: book/reference/command-line
      - file: book/reference/files
      - file: book/reference/limits
      - file: book/reference/exact-test
      - file: book/reference/regression
      - file: book/reference/benchmarks
      - file: book/reference/contributing
      - file: book/reference/publishing
