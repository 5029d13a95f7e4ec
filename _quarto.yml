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
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Tour and how-tos
        contents: 00_guide/*.ipynb
      - section: Data
        contents: 01_data/*.ipynb
      - section: Forecasts
        contents: 02_forecasts/*.ipynb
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
      - section: Evaluation
        contents: 08_evaluation/*.ipynb
      - section: Output
        contents: 09_output/*.ipynb
      - section: Studies
        contents: 10_studies/*.ipynb
      - section: Reference
        contents: 11_reference/*.ipynb
