# micromamba create -f environment.yml && micromamba activate bondmdp
name: bondmdp
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - click>=8.2
  - cma>=4
  - dask-core>=2025.1
  - distributed>=2025.1
  - filelock>=3.16
  - ipykernel>=6.29
  - jinja2>=3.1
  - jupyter>=1.1
  - jupytext>=1.16
  - llvmlite>=0.44
  - matplotlib-base>=3.9
  - numba>=0.61
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - psutil>=5.9
  - pyarrow>=17
  - pydantic>=2.9
  - requests>=2.32
  - scipy>=1.14
  - seaborn>=0.13
  - statsmodels>=0.14.4
  - tabulate>=0.9
  - threadpoolctl>=3.5
  - tomli-w>=1.1
  - tqdm>=4.66
  - pytest
  - nbval
  - hypothesis
  - pip
  - pip:
      - -e .
