site_name: pmopt
site_description: "Choose which parts get preventive maintenance: proven optima beside greedy rankings"
strict: true
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, CHANGELOG.md, models, reports, pmopt]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false
extra_css: [docs/site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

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
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: README.md
  - Tutorials:
      - For a planner: docs/tutorial-planner.md
      - For a safety analyst: docs/tutorial-analyst.md
      - For a researcher: docs/tutorial-researcher.md
  - Guides:
      - docs/registers.md
      - docs/fitting.md
      - docs/shutdowns.md
      - docs/schedules.md
      - docs/proof-tests.md
      - docs/simulation.md
      - docs/python.md
  - Reference:
      - docs/commands.md
      - docs/reference.md
      - docs/format.md
      - docs/measures.md
      - docs/glossary.md
      - docs/limits.md
      - docs/performance.md
      - CHANGELOG.md
  - Models:
      - models/README.md
      - models/knapsack.md
      - models/keep-running.md
      - models/group.md
      - models/module-choices.md
      - models/branch-and-bound.md
      - models/spatial-branch-and-bound.md
      - models/repairs.md
      - models/spares.md
      - models/proof-tests.md
      - models/timetables.md
      - models/schedules.md
  - Reports:
      - reports/papers.md
      - reports/greedy-vs-exact.md
      - reports/values-vs-truth.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md
