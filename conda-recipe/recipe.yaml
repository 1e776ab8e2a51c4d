schema_version: 1

context:
  version: "0.2.0"

package:
  name: fdrplug
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  script: ${{ PYTHON }} -m pip install . --no-deps --no-build-isolation
  python:
    entry_points:
      - fdrplug = fdrplug.cli:main

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - ninja
    - pkg-config
  host:
    - python
    - pip
    - meson-python >=0.17
    - cython >=3.1
  run:
    - python
    - charset-normalizer >=3.4
    - click >=8.2
    - formulaic >=1.1
    - itables >=2.9,<3
    - jinja2 >=3.1
    - matplotlib-base >=3.8
    - numpy >=2.0
    - openpyxl >=3.1
    - pandas >=2.2.2
    - plotly >=6
    - pyarrow >=16
    - rdata >=1.0
    - reportlab >=4.2
    - scikit-learn >=1.5
    - scipy >=1.13
    - threadpoolctl >=3.5
    - tqdm >=4.66

tests:
  - python:
      imports:
        - fdrplug
      pip_check: true
  - script:
      - fdrplug demo

about:
  summary: False-discovery-rate control for biology, from Python, the shell, Galaxy, notebooks and R
  license: MIT
  license_file: LICENSE

extra:
  recipe-maintainers:
    # A placeholder: whoever submits the recipe puts their account here, and the public address under source and about.
    - your-account
