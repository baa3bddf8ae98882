site_name: bcibench
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
use_directory_urls: false  # so that the pages also open from disk
exclude_docs: |
  make_configuration.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
nav:
  - index.md
  - Tutorials:
      - getting-started.md
      - Score my study: own-data.md
      - Write a methods paper: paper.md
      - Decode a pair: pairs.md
      - Go live: live.md
      - Repeat a source: sources.md
  - How-to guides:
      - choosing.md
      - cleaning.md
      - audit.md
      - sweeps.md
      - compare.md
      - transfer.md
      - analyses.md
      - decoders.md
      - python.md
      - moabb.md
  - Explanations:
      - evaluation.md
      - methods/standard.md
      - methods/csp.md
      - methods/networks.md
      - methods/hypercsp.md
      - methods/spectra.md
      - methods/asps.md
      - methods/fuzzy.md
      - methods/daot.md
      - methods/ffnn-lvq.md
      - methods/adaptive.md
      - methods/outcome.md
      - architecture.md
  - Reference:
      - configuration.md
      - datasets.md
      - reference.md
      - figures.md
      - glossary.md
      - upgrading.md
