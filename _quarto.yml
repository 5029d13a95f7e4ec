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
      - section: Data
        contents: 01_data/*.ipynb
      - section: Forecasts
        contents: 02_forecasts/*.ipynb
      - section: Functional time series
        contents: 03_nbfts/*.ipynb
      - section: Output
        contents: 09_output/*.ipynb
