# `make docs` builds the manual into site/. It opens from the disk, and loads nothing from a network.
site_name: slewbench
strict: true
use_directory_urls: false
hooks: [docs/site/hooks.py]
extra_css: [docs/site/manual.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from a CDN; Pygments colours the code instead
  navigation_depth: 2

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/name:pymdownx.superfences.fence_div_format

plugins:
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            inherited_members: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            docstring_options: {warnings: false}  # ours describe several names on one line

nav:
  - README.md
  - Start:
      - docs/tutorial.md
      - docs/gallery.md
      - docs/choosing.md
  - Problems:
      - docs/problems.md
      - docs/constraints.md
      - docs/spacecraft.md
      - docs/orbits.md
      - docs/slews-on-an-orbit.md
  - Methods:
      - docs/methods.md
      - docs/mathematics.md
      - docs/peers.md
      - docs/slew-model.md
  - Evidence:
      - docs/metrics.md
      - docs/optimality.md
      - docs/performance.md
      - docs/paper.md
      - docs/basilisk.md
  - Reference:
      - docs/cli.md
      - docs/api.md
      - docs/reference.md
      - docs/files.md
      - docs/tables.md
      - docs/dates-and-frames.md
      - docs/runs.md
  - Extending:
      - docs/adding-a-solver.md
      - docs/protocol.md
      - docs/extending.md
      - docs/architecture.md
      - docs/asv.md
