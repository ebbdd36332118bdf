site_name: tracer
site_description: Measure, store and analyse photovoltaic I-V curves with laboratory instruments
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # the theme would fetch its fonts from another host, and laboratories are often offline
  icon:
    logo: material/solar-panel
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      accent: blue
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      accent: blue
  features: [content.code.copy, navigation.footer, navigation.top, search.highlight]

extra_css: [site.css]
extra_javascript: [search.js]
plugins: [search]

markdown_extensions:
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

# `mkdocs build --strict` fails on each of these.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - At the bench:
      - Measuring a module: measuring.md
      - Wiring and first connection: wiring.md
      - Electronic loads: loads.md
      - Supported instruments: instruments.md
      - The bench file: bench-file.md
      - Recording instrument traffic: traces.md
  - Running a campaign:
      - Campaigns: campaigns.md
      - Running as a service: service.md
      - The web pages: web.md
  - Testing cells:
      - Measuring cells: cells.md
      - Hysteresis: hysteresis.md
      - Tracking maximum power: tracking.md
      - Stability and lifetime: stability.md
      - Simulated cells: simulated-cells.md
  - Analysing:
      - Analysing curves: analysing.md
      - Modules and datasheets: modules.md
      - Rear light, spectrum and angle: light.md
      - Degradation: degradation.md
      - Temperature and ageing models: models.md
      - Warranties and verdicts: conformity.md
      - Reports to sign: reports.md
      - Python: python.md
  - Keeping data:
      - Files: files.md
      - Weather files: weather.md
      - The database: database.md
      - Correcting mistakes: undo.md
  - Reference:
      - Commands: commands.md
      - Quantities: quantities.md
      - Flags: flags.md
      - Python API: api.md
      - Methods: methods.md
      - Accuracy and speed: figures.md
      - The five papers: papers.md
      - Glossary: glossary.md
      - References: references.md
  - Developing:
      - Architecture: architecture.md
      - Adding an instrument: new-instrument.md
