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
nav:
  - index.md
  - Use:
      - size-your-home.md
      - start-from-less.md
      - plan-a-street.md
      - controllers.md
      - outages.md
      - studies.md
      - report.md
      - large-streets.md
  - Look up:
      - reference.md
      - file-formats.md
      - appliances.md
      - equipment.md
      - tariffs.md
      - planning-a-community.md
      - communities.md
      - finance.md
      - results.md
      - strategies.md
      - backends.md
      - limits.md
  - Build on it:
      - writing-a-plugin.md
      - embedding.md
      - architecture.md
  - Background:
      - mathematics.md
      - proximal.md
      - paper.md
      - recursion-any-prices.md
      - recursion.md
      - kernel.md
      - performance.md
