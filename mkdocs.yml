# `make docs` builds this. docs/site.py adds the README, the tutorials and the API reference.
site_name: gkp-mbqc
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
hooks: [docs/site.py]
exclude_docs: |
  /*.py
  __pycache__/
validation:
  omitted_files: info
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, .]
          options:
            show_source: false
            show_root_toc_entry: false
            show_if_no_docstring: true
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!^_"]
nav:
  - Home: index.md
  - Start:
      - concepts.md
      - glossary.md
      - qiskit.md
      - cirq.md
      - command.md
  - Cost a computation:
      - estimates.md
      - algorithms.md
      - comparison.md
      - machines.md
      - sources.md
      - synthesis.md
      - resources.md
  - Noise and thresholds:
      - noise.md
      - thresholds.md
      - loss.md
      - gates.md
      - passive.md
      - surface.md
      - sweeps.md
      - own.md
      - rare.md
      - gkp.md
      - blocks.md
  - The paper:
      - paper_threshold.md
      - departures.md
      - paper.md
  - Look up:
      - api.md
      - formats.md
      - pictures.md
      - results.md
      - architecture.md
