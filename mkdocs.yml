site_name: metprep
site_description: Meteorological preprocessor for AUSTAL- and LASAT-style dispersion models
# Zensical reads this file. docs/site/build.py prepares the pages, and runs it.
docs_dir: build/manual
site_dir: build/site
# Links name files, so the built pages also open straight from a folder.
use_directory_urls: false

nav:
  - Start:
      - Home: index.md
      - install.md
      - page.md
      - Tutorial: tutorial.md
      - command-line.md
      - schnellstart.md
      - failures.md
      - glossary.md
      - release-notes.md
  - AUSTAL projects:
      - project.md
      - audit.md
      - austal.md
      - open-data.md
      - roughness.md
      - ground.md
      - terrain.md
      - buildings.md
      - cold-air.md
      - report.md
  - Files:
      - inputs.md
      - tables.md
      - time.md
      - outputs.md
      - grid.md
      - flow-file.md
  - Python:
      - python.md
      - gallery.md
      - datasets.md
      - api.md
      - Physics on arrays: api-physics.md
  - Methods:
      - theory.md
      - turbulence.md
      - Best estimate: best-estimate.md
      - validation.md
      - performance.md
      - bibliography.md
  - Developers:
      - contributing.md
      - architecture.md

theme:
  variant: classic
  font: false # The theme would load its fonts from the internet.
  icon:
    logo: material/weather-windy
  palette:
    primary: custom
    accent: custom
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
    - toc.follow
extra_css: [site/style.css]

plugins:
  - search:
      lang: [en, de]
      # A dot separates words unless it is in a number, so that "Site" finds metprep.Site.
      separator: '[\s\-,:;!?=\[\]()"/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

markdown_extensions:
  - pymdownx.betterem:
      smart_enable: all # or the star of u* would start italics
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # Anchors are spelt as on GitHub, umlauts included, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
