# Uses each key that this release added to config version 1. Nothing is ever fetched.
version: 1
services:
  oecd: http://127.0.0.1:9/oecd
  imf: http://127.0.0.1:9/imf
  bis: http://127.0.0.1:9/bis
sources:
  - name: output
    file: data/GDPC1.csv
    imf: "AN.AGENCY,A_FLOW/A.KEY"
    otherwise: [{oecd: "AN.AGENCY,A_FLOW,/A.KEY"}]
    longest: true
    fiscal_start: 1
  - {file: data/UNRATE.csv, oecd: "AN.AGENCY,A_FLOW,/B.KEY", cells: "A1:B900", period_column: A}
  - {file: data/HOUSTNSA.csv, bis: A_FLOW/A.KEY, optional: true}
series:
  gdp: {source: output, transform: log}
  on_the_year: {source: output, transform: yearly_growth}
  ratio: {source: HOUSTNSA, over: UNRATE, transform: deviation}
indicators:
  cycle:
    economy: United States
    series: gdp
    method: {kind: Ensemble, methods: [uc, quast-wolters], weights: [3, 1]}
    covariates: {unemployment: UNRATE}
    shocks: auto
    breaks: {unemployment: [2010-01]}
    assume: {2022Q4: 20150}
    scenarios: {Slump: {gdp: {2022Q4: 19800}, unemployment: {2022-12: 5}}}
    vintages: false
    official: [on_the_year]
    turns: {min_amplitude: 0.5}
    backtest: {start: 2012Q1, end: 2016Q4, every: 1y, refit: 2y}
