project:
  type: website
  output-dir: _docs
  render: ["*.ipynb"]
  # nbdev runs Quarto in _proc, on its copy of nbs.
  pre-render: ../tools/quarto_hook.py before_render
  post-render: ../tools/quarto_hook.py after_render

execute:
  enabled: false

format:
  html:
    theme: default
    css: styles.css
    toc: true
    html-math-method:
      method: mathjax
      url: /site_libs/mathjax/tex-chtml-full.js
    html-table-processing: none
    include-in-header:
      text: <script defer src="/site.js"></script>

website:
  title: epifda
  page-navigation: true
  search:
    location: sidebar
    type: overlay
  sidebar:
    style: docked
    search: true
    collapse-level: 2
    contents:
      - text: Front page
        href: index.ipynb
      - install.ipynb
      - section: Tour and how-tos
        contents: 00_guide/*.ipynb
      - section: Methods
        contents:
          - section: Seasons as curves (NB-FTS)
            contents:  # the chapters that teach: the others are in the workshop
              - 07_nbfts/00_overview.ipynb
              - 07_nbfts/01_likelihood.ipynb
              - 07_nbfts/02_polya_gamma.ipynb
              - 07_nbfts/03_slice_sampling.ipynb
              - 07_nbfts/04_basis.ipynb
              - 07_nbfts/05_banded.ipynb
              - 07_nbfts/06_dynamics.ipynb
              - 07_nbfts/07_shrinkage.ipynb
              - 07_nbfts/08_gibbs.ipynb
              - 07_nbfts/09_curve_moves.ipynb
              - 07_nbfts/10_factor_moves.ipynb
              - 07_nbfts/11_noise_moves.ipynb
              - 07_nbfts/12_sampler.ipynb
              - 07_nbfts/14_sampler_checks.ipynb
              - 07_nbfts/15_depletion.ipynb
              - 07_nbfts/17_posterior.ipynb
              - 07_nbfts/18_predictors.ipynb
              - 07_nbfts/21_updating.ipynb
              - 07_nbfts/25_model.ipynb
          - section: Analogues (KCDE)
            contents: 08_kcde/*.ipynb
          - section: Proportions (beta model)
            contents: 09_beta/*.ipynb
          - section: Poisson processes (NHPP)
            contents: 10_nhpp/*.ipynb
          - section: Baselines
            contents: 11_baselines/*.ipynb
          - section: Judging forecasts
            contents: 12_evaluation/*.ipynb
          - section: Nowcasts and thresholds
            contents: 13_surveillance/*.ipynb
          - section: Combining models
            contents: 14_combining/*.ipynb
          - section: The default
            contents: 15_default/*.ipynb
      - section: Studies
        contents: 23_studies/*.ipynb
      - section: Workshop
        contents:
          - section: Data
            contents: 01_data/*.ipynb
          - section: Charts
            contents: 02_charts/*.ipynb
          - section: Storing
            contents: 03_storing/*.ipynb
          - section: Running
            contents: 04_running/*.ipynb
          - section: Forecasts
            contents: 05_forecasts/*.ipynb
          - section: Terms of regressions
            contents: 06_terms/*.ipynb
          - section: The plumbing of NB-FTS
            contents:
              - 07_nbfts/13_generating.ipynb
              - 07_nbfts/16_chains.ipynb
              - 07_nbfts/19_problem.ipynb
              - 07_nbfts/20_forecasting.ipynb
              - 07_nbfts/22_reporting.ipynb
              - 07_nbfts/23_functional.ipynb
              - 07_nbfts/24_mixtures.ipynb
          - section: Reading files
            contents: 16_reading/*.ipynb
          - section: Hubs
            contents: 17_hubs/*.ipynb
          - section: The weekly assessment
            contents: 18_weekly/*.ipynb
          - section: The report
            contents: 19_report/*.ipynb
          - section: The package
            contents: 20_package/*.ipynb
          - section: The command
            contents: 21_cli/*.ipynb
          - section: Teaching aids
            contents: 22_book/*.ipynb
      - section: Reference
        contents: 24_reference/*.ipynb
