site_name: fireledger
strict: true
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
extra_css: [site.css]
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_source: false, members_order: source, filters: public, heading_level: 2}
nav:
  - index.md
  - Get a first answer: [start.md, tutorial.md]
  - Follow a season: [season.md, web.md]
  - Compare years: [comparing.md, reporting.md]
  - Work in SQL and QGIS: [cookbook.md, qgis.md]
  - Feed a model: [models.md, wrf-chem.md, flexpart.md, atmosphere.md]
  - Run the job: [operations.md, deployment.md, upgrading.md]
  - Reference: [inputs.md, observed.md, places.md, inventories.md, database.md, outputs.md, python.md]
  - Science: [methods.md, accuracy.md]
  - The code: [architecture.md, performance.md]
