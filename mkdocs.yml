site_name: spp-subspace
site_description: Linearizable quadratic and higher-order shortest path problems
use_directory_urls: false # so that the built pages also open from a folder, with no server
strict: true

theme:
  name: readthedocs
  navigation_depth: 2

nav:
  - Overview: README.md
  - Tutorial: tutorial.md
  - Using it:
      - The command: command.md
      - Python: reference.md
      - Deciding: deciding.md
      - Lower bounds: bounds.md
      - Bounds at order 3: third-order.md
      - Solving: solving.md
      - Certificates: certificates.md
      - Proofs of optimality: optimality.md
      - Pictures: pictures.md
  - Your data:
      - Formats: formats.md
      - Networks and tables: networks.md
      - NetworkX: networkx.md
      - SymPy: symbolic.md
  - How it works:
      - Mathematics: mathematics.md
      - The dense search: dense-search.md
      - The sparse search: sparse-search.md
      - Limits: limits.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
  - API reference: # docs/api_pages.py makes these from the docstrings
      - linearize: api/linearize.md
      - linearize.maps: api/linearize.maps.md
      - linearize.symbolic: api/linearize.symbolic.md
      - linearize.drawing: api/linearize.drawing.md
      - subspace: api/subspace.md
      - subspace.symbolic: api/subspace.symbolic.md
      - subspace.plots: api/subspace.plots.md

hooks:
  - docs/api_pages.py
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      use_pygments: false
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
