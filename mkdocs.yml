# `make docs` gathers the pages with tools/build_manual.py, and then reads this.
site_name: netdesign
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]
markdown_extensions: [tables, fenced_code]
plugins:
  - mkdocstrings:
      handlers:
        python:
          paths: [build/tree]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warnings: false }
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            inherited_members: true
            filters: ["!^_", "!^[A-Z_]+$"]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
not_in_nav: examples/
nav:
  - Home: index.md
  - tutorial.md
  - report.md
  - Models: [risk-pooling.md, constraints.md, risk.md, supply-networks.md, lanes.md, location-transport.md, two-echelon.md, sampling.md, column-generation.md, pricer-to-paper.md]
  - Using it: [interface.md, command-line.md, tables.md, places.md, files.md, supply-network-files.md, benchmark-sets.md, comparing.md, clusters.md, reference.md]
  - Background: [method.md, supply-network-method.md, papers.md, glossary.md, benchmarks.md, replications.md, architecture.md, development.md]
