site_name: commonwatt
site_description: Size rooftop PV and batteries, and schedule appliances, for a street whose demand sets its price.
strict: true
theme:
  name: material
  font: false
  palette: {primary: teal}
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, plugins]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            filters: ["!^_"]
nav:
  - index.md
  - Using it:
      - size-your-home.md
      - start-from-less.md
      - web.md
      - planning-a-community.md
      - plan-a-street.md
      - controllers.md
      - outages.md
      - studies.md
      - report.md
      - large-streets.md
      - Look-up:
          - glossary.md
          - reference.md
          - file-formats.md
          - equipment.md
          - appliances.md
          - tariffs.md
          - communities.md
          - finance.md
          - results.md
          - strategies.md
          - backends.md
  - Extending it:
      - writing-a-plugin.md
      - embedding.md
      - api.md
      - architecture.md
  - Checking it:
      - limits.md
      - mathematics.md
      - recursion.md
      - recursion-appliances.md
      - recursion-any-prices.md
      - kernel.md
      - proximal.md
      - paper.md
      - performance.md
