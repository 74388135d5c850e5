site_name: harken
site_dir: site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: repository/
hooks:
  - tools/docs_site.py
theme:
  name: readthedocs
  highlightjs: false  # which it would fetch from elsewhere
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [drivers, models, service]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - install.md
  - Tutorials:
      - tutorials/gesture-switch.md
      - tutorials/count-exercises.md
      - tutorials/recordings-to-model.md
      - tutorials/study.md
  - How to:
      - how-to/phone.md
      - how-to/watch.md
      - how-to/board.md
      - how-to/bluetooth.md
      - how-to/myo.md
      - how-to/xsens.md
      - how-to/rigs.md
      - how-to/lsl.md
      - how-to/teach.md
      - how-to/train.md
      - how-to/microcontroller.md
      - how-to/dashboard.md
      - how-to/daily-log.md
      - how-to/get-events.md
      - how-to/keep-samples.md
      - how-to/wearers.md
      - how-to/secure.md
      - how-to/operate.md
      - how-to/cluster.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/api.md
      - reference/settings.md
      - reference/ready-models.md
      - reference/events.md
      - reference/daily-log.md
      - reference/report.md
      - reference/devices.md
      - reference/messages.md
      - reference/recordings.md
      - reference/training.md
      - reference/limits.md
      - reference/accuracy.md
      - reference/speed.md
  - How it works:
      - internals/recognition.md
      - internals/methods.md
      - internals/architecture.md
      - internals/cluster.md
  - glossary.md
  - repository/CHANGELOG.md
  - repository/CONTRIBUTING.md
