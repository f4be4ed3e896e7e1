# From the repository's root:  rattler-build build -r pipelines/conda -c conda-forge --output-dir ../conda-packages
context:
  version: "0.2.0"

package:
  name: sigfit-genomics
  version: ${{ version }}

source:
  path: ../..

# Not noarch: the package holds kernels that are compiled for one platform, one Python and one numba.
build:
  number: 0
  script:
    - ${{ PYTHON }} -m pip install . --no-deps --no-build-isolation
    - ${{ PYTHON }} -P -m sigfit_cli precompile
  python:
    entry_points:
      - sigfit = sigfit_cli.main:main

requirements:
  host:
    - python
    - pip
    - hatchling >=1.27
    # What precompiling imports.
    - llvmlite
    - numba >=0.60
    - pandas >=2.2
    - pyarrow-core >=15
    - scipy >=1.16
    - threadpoolctl >=3.2
    - typer >=0.17.5
  run:
    - python
    - ${{ pin_compatible("numba", lower_bound="x.x.x", upper_bound="x.x.x") }}
    - ${{ pin_compatible("llvmlite", lower_bound="x.x.x", upper_bound="x.x.x") }}
    - ipython >=8.18
    - matplotlib-base >=3.8
    - numpy >=1.26
    - openpyxl >=3.1
    - pandas >=2.2
    - pyarrow-core >=15
    - libparquet
    - rdata >=1.0
    - rich >=13.7
    - scipy >=1.16
    - threadpoolctl >=3.2
    - typer >=0.17.5
  run_constraints:
    # Only BCF files need it. It is on Bioconda, not conda-forge.
    - pysam >=0.22

tests:
  - python:
      imports: [sigfit, sigfit_cli]
      pip_check: false  # It would ask for pysam.
  - files:
      source: [data/counts.tsv]
    script:
      - sigfit fit data/counts.tsv --report -o fitted 2> log
      - sigfit extract data/counts.tsv -k 4 -o found 2>> log
      - sigfit convert data/counts.tsv -o counts.parquet
      - if grep Compiling log; then exit 1; fi

about:
  summary: Mutational signatures from mutation counts, and the sparse solvers behind them
  license: MIT
  license_file: [LICENSE, sigfit/catalogs/data/README.md]
