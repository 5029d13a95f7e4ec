project:
  type: website
  output-dir: _docs

execute:
  enabled: false

format:
  html:
    theme: default
    css: styles.css
    toc: true
    html-math-method: katex

website:
  title: epifda
  page-navigation: true
  search: true
  sidebar:
    style: docked
    search: true
    collapse-level: 2
    contents:
      - index.ipynb
      - section: Tour and how-tos
        contents: 00_guide/*.ipynb
      - section: Methods
        contents:
          - section: Seasons as curves (NB-FTS)
            contents: 03_nbfts/*.ipynb
          - section: Analogues (KCDE)
            contents: 04_kcde/*.ipynb
          - section: Proportions (beta model)
            contents: 05_beta/*.ipynb
          - section: Poisson processes (NHPP)
            contents: 06_nhpp/*.ipynb
          - section: Baselines
            contents: 07_baselines/*.ipynb
          - section: Judging forecasts
            contents: 08_evaluation/*.ipynb
          - section: Nowcasts and thresholds
            contents: 09_surveillance/*.ipynb
          - section: Combining, and the default
            contents: 10_combining/*.ipynb
      - section: Studies
        contents: 11_studies/*.ipynb
      - section: Workshop
        contents:
          - section: Data
            contents: 01_data/*.ipynb
          - section: Forecasts
            contents: 02_forecasts/*.ipynb
          - section: Reading files
            contents: 12_reading/*.ipynb
          - section: Hubs
            contents: 13_hubs/*.ipynb
          - section: Reports and the command
            contents: 14_application/*.ipynb
      - section: Reference
        contents:
          - 15_reference/01_interface.ipynb
          - 15_reference/1*.ipynb
          - 15_reference/0[2-9]*.ipynb
