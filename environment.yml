# conda env create -f environment.yml, from the root of the repository.
name: trueprev
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[report,book,lab,dev]
