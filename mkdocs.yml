site_name: pithaul
site_dir: out/site
use_directory_urls: false  # so that the site opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            show_source: false
            separate_signature: true
            show_root_toc_entry: false
            heading_level: 1
nav:
  - Contents: index.md
  - tutorial.md
  - Guides:  # a new guide goes here, and in docs/index.md
      - guides/block-model-alone.md
      - guides/no-plan.md
      - guides/widen-a-road.md
      - guides/own-schedule.md
      - guides/report.md
      - guides/clusters.md
      - guides/pushbacks.md
      - guides/ramps.md
      - guides/dumps.md
      - guides/calendar.md
      - guides/value.md
      - guides/trucks.md
      - guides/studies.md
  - Files:
      - files/case.md
      - files/tables.md
      - files/block-models.md
      - files/topography.md
      - files/roads.md
      - files/results.md
      - files/export.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/columns.md
      - reference/rules.md
      - reference/python.md
  - Background:
      - glossary.md
      - method.md
      - benchmarks.md
  - Developers:
      - developers/architecture.md
      - developers/search.md
