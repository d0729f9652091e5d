site_name: kchannel-abm
site_dir: build/site
strict: true
hooks: [docs/site/pages.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /source/

theme:
  name: material
  font: false  # the site loads nothing from outside
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: {primary: teal}
extra_css: [site/manual.css]
extra:
  generator: false
  polyfills: [site/iframe-worker.js]  # or the offline plugin fetches one

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: public
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_toc_entry: false
            show_source: false

nav:
  - Home: index.md
  - The Mesa plugin:
      - model.md
      - rules.md
      - experiments.md
      - app.md
      - engines.md
      - recordings.md
  - Real channels:
      - schemes.md
      - importing.md
      - ephys.md
      - currents.md
      - records.md
      - dwells.md
  - Tutorials:
      - tutorials/test_your_own_pore.md
      - tutorials/from_scheme_to_fit.md
      - tutorials/from_trace_to_rates.md
  - Evidence:
      - error_bars.md
      - theory.md
      - paper.md
      - study.md
  - Look up:
      - reference.md
      - files.md
      - API:
          - api/kchannel_abm.md
          - api/experiments.md
          - api/ephys.md
          - api/theory.md
          - api/analysis.md
          - api/viz.md
          - api/paper.md
  - Develop:
      - contributing.md
      - architecture.md
