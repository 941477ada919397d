# Uses each key of config version 1. It is checked and planned, and nothing is ever fetched.
version: 1
title: All the keys
recessions: data/recessions.csv
services:
  fred_api: http://127.0.0.1:9/api
  fred_csv: http://127.0.0.1:9/csv
  ecb: http://127.0.0.1:9/ecb
  eurostat: http://127.0.0.1:9/eurostat
  key_variable: MY_FRED_KEY
  timeout: 9
  retries: 1
  backoff: 2
sources:
  - name: output
    file: data/GDPC1.csv
    alfred: GDPC1
    vintages: false
    frequency: Q
    decimal: "."
    date_order: ymd
    encoding: utf-8
  - {file: data/UNRATE.csv, fred: "*"}
  - {file: data/HOUSTNSA.csv, ecb: A_FLOW/A.KEY}
  - {name: table, eurostat: a_table/A.KEY}
  - {name: book, url: "http://127.0.0.1:9/book.xlsx", sheet: Data}
series:
  gdp: {source: output, column: GDPC1, transform: log, title: GDP}
  ratio:
    source: HOUSTNSA
    minus: UNRATE
    over: UNRATE
    frequency: Q
    aggregation: sum
    transform: growth
    lag: 2
indicators:
  cycle:
    title: The cycle
    unit: "%"
    note: Some words.
    series: gdp
    covariates: [ratio]
    start: 2003
    end: 2019-12-31
    exclude: [[2008Q4, 2009Q2]]
    target: {kind: HodrickPrescott, lamb: 1600}
    model: {kind: BestCovariates, model: {kind: Pool, models: [Kernel, Bvar]}, most: 1}
    component: trend
    horizon: 4
    beside: [cf, hp]
    turns: {run: 3, min_phase: 3q, min_cycle: 2y}
    backtest: {start: 2015, end: 2017}
