# A study: where the data are, how each series is made, and which indicators to estimate.
# docs/pipeline.md lists every key.
version: 1
title: The US business cycle

sources:
  - file: data/*.csv # each file is a source, named by its stem…
    fred: "*" # …and `nowcycle refresh` fetches that name from FRED
recessions: data/recessions.csv # shaded in the charts

series: # log is 100·ln, and growth is its change
  gdp: {source: GDPC1, transform: log, title: Real GDP}
  production: {source: INDPRO, transform: log, title: Industrial production}
  inflation: {source: CPIAUCSL, transform: annualised_growth, title: CPI inflation}
  productivity_growth: {source: OPHNFB, transform: annualised_growth, title: Productivity growth}
  housing: {source: HOUSTNSA, transform: log, title: Housebuilding} # not seasonally adjusted
  # Covariates must be stationary.
  long_spread: {source: GS10, minus: FEDFUNDS, title: 10-year yield less funds rate}
  short_spread: {source: GS1, minus: FEDFUNDS, title: 1-year yield less funds rate}
  rate_change: {source: FEDFUNDS, transform: difference, title: Funds rate change}
  jobless_change: {source: UNRATE, transform: difference, title: Unemployment change}
  starts: {source: HOUST, transform: growth, title: Housing starts}
  payrolls: {source: PAYEMS, transform: growth, title: Payrolls}
  overtime: {source: AWHMAN, transform: growth, title: Manufacturing workweek}
  layoffs: {source: UEMPLT5, transform: growth, title: Newly unemployed}
  factories: {source: INDPRO, transform: growth, title: Industrial production}
  earnings: {source: W875RX1, transform: growth, title: Real income less transfers}
  real_money: {source: M2SL, over: CPIAUCSL, transform: growth, title: Real M2}
  # Levels, for CommonSlope.
  unemployment: {source: UNRATE, title: Unemployment rate}
  workweek: {source: AWHMAN, transform: log, title: Manufacturing workweek}
  income: {source: W875RX1, transform: log, title: Real income less transfers}
  productivity: {source: OPHNFB, transform: log, title: Productivity}
  hours: {source: HOANBS, transform: log, title: Hours worked}
  consumption: {source: PCECC96, transform: log, title: Consumption}
  investment: {source: GPDIC1, transform: log, title: Investment}
  prices: {source: CPIAUCSL, frequency: Q, transform: annualised_growth, title: Inflation}

indicators: # the first one heads the report
  output_gap:
    series: gdp
    covariates: [long_spread, short_spread, rate_change, jobless_change, starts, payrolls,
                 overtime, layoffs, factories, earnings, real_money]
    start: 1959
    target: {kind: BandPass, low: 18m, high: 8y}
    exclude: &lockdowns ["2020Q1:2021Q1"] # treated as missing
    beside: [hp, cf]
    backtest: {start: 1972, end: 2016}
  monthly_cycle:
    title: Monthly business-cycle indicator
    series: gdp
    covariates: [production, unemployment, workweek, income, productivity, hours, consumption, investment, prices]
    start: 1959
    target: Butterworth
    model: CommonSlope
    exclude: *lockdowns
    horizon: 12
  production_cycle:
    title: Industrial production cycle
    series: production
    start: 1959
    exclude: ["2020-03:2021-03"]
  housing_cycle:
    series: housing
    target: HodrickPrescott
    model: Arima # finds the seasons, outliers and calendar effects
  trend_inflation:
    series: inflation
    component: trend
    target: {kind: HighPass, period: 4y}
    model: {kind: Arima, order: [null, 0, null]} # null: chosen by BIC
  trend_productivity:
    title: Trend productivity growth
    series: productivity_growth
    component: trend
    target: {kind: HighPass, period: 8y}
    model: {kind: Arima, order: [null, 0, null]}
