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
  - Tasks:
      - run.md
      - cost.md
      - machines.md
      - comparison.md
      - thresholds.md
      - own.md
      - sources.md
  - Concepts:
      - concepts.md
      - resources.md
      - protocols.md
      - passive.md
      - surface.md
  - Reference:
      - results.md
      - command.md
      - formats.md
      - api.md
  - Background:
      - paper.md
      - architecture.md
