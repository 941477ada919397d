# What `nowcycle init --country` asks for.

# An economy's codes default to ISO's: three letters at the OECD, the IMF and AMECO, and two
# elsewhere. The OECD's national `accounts`, labour statistics (`lfs`) and Economic `outlook` may each
# have their own, as may the IMF's World Economic Outlook (`weo`). Several are tried in turn.
economies:
  EA:
    name: Euro area
    aliases: [EA20, EA21, EMU, XM, Eurozone, Euro zone, G163]
    oecd: EA20
    accounts: [EA, EA20]
    lfs: EA
    outlook: [EA17, EA20]
    eurostat: EA21
    ameco: [EA21, EA20]
    bis: XM
    imf: null
    weo: G163
  KOS: {name: Kosovo, aliases: [XK, XKX, UVK], bis: XK}
  PSE: {aliases: [Palestine, West Bank and Gaza, WBG], imf: WBG, weo: WBG}
  ROU: {ameco: ROM}
  GRC: {eurostat: EL}
  GBR: {aliases: [UK, Britain, Great Britain]}
  KOR: {aliases: [Korea]}
  RUS: {aliases: [Russia]}
  TUR: {aliases: [Turkey]}
  CZE: {aliases: [Czech Republic]}
  ZAF: {industry: C}
defaults: {industry: BTE}

# Only these economies are asked for at Eurostat.
eurostat: [EA, AUT, BEL, BGR, HRV, CYP, CZE, DNK, EST, FIN, FRA, DEU, GRC, HUN, IRL, ITA, LVA, LTU,
           LUX, MLT, NLD, POL, PRT, ROU, SVK, SVN, ESP, SWE, NOR, ISL, CHE, SRB, TUR]
# And only these at AMECO.
ameco: [EA, AUT, BEL, BGR, HRV, CYP, CZE, DNK, EST, FIN, FRA, DEU, GRC, HUN, IRL, ITA, LVA, LTU, LUX,
        MLT, NLD, POL, PRT, ROU, SVK, SVN, ESP, SWE, GBR, USA, NOR, ISL, CHE, SRB, TUR, ALB, MKD, MNE,
        JPN, CAN, MEX, KOR, AUS, NZL]

# Each source's choices, in order. A choice whose code the economy lacks is skipped. Annual data
# come last, for an economy that has no others.
sources:
  gdp:
    - oecd: OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA,/Q.Y.{accounts}.S1..B1GQ....XDC.LR..T0102
    - eurostat: namq_10_gdp/Q.CLV20_MEUR.SCA.B1GQ.{eurostat}
    - eurostat: namq_10_gdp/Q.CLV15_MEUR.SCA.B1GQ.{eurostat}
    - oecd: OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA,/Q.Y.{accounts}.S1.S1.B1GQ._Z._Z._Z.USD_PPP.LR.LA.T0102
    - imf: IMF.STA,QNEA/{imf}.B1GQ.Q.SA.XDC.Q
    - imf: IMF.RES,WEO/{weo}.NGDP_R.A
    - ameco: AMECO_CHAPTER06-01/A.{ameco}.1..0.0.OVGD
  unemployment:
    - oecd: OECD.SDD.TPS,DSD_LFS@DF_IALFS_UNE_M,/{lfs}.UNE_LF_M.PT_LF_SUB._Z.Y._T.Y_GE15._Z.M+Q
    - eurostat: une_rt_m/M.SA.TOTAL.PC_ACT.T.{eurostat}
    - imf: IMF.RES,WEO/{weo}.LUR.A
  production:
    - oecd: OECD.SDD.STES,DSD_STES@DF_INDSERV,/{oecd}.M+Q.PRVM.IX.{industry}.Y._Z._Z.N
    - eurostat: sts_inpr_m/M.PRD.B-D.SCA.I21.{eurostat}
  survey:
    - oecd: OECD.SDD.STES,DSD_STES@DF_BTS,/{oecd}.M+Q.BCICP.PB.C.Y._Z._Z.N
    - eurostat: ei_bssi_m_r2/M.BS-ICI-BAL.SA.{eurostat}
    - oecd: OECD.SDD.STES,DSD_STES@DF_CLI,/{oecd}.M.BCICP.IX._Z.AA.IX._Z.H
  utilisation:
    - oecd: OECD.SDD.STES,DSD_STES@DF_BTS,/{oecd}.Q.CURT..C.Y...
    - eurostat: ei_bsin_q_r2/Q.BS-ICU-PC.SA.{eurostat}
  short_rate:
    - oecd: OECD.SDD.STES,DSD_STES@DF_FINMARK,/{oecd}.M.IR3TIB.PA._Z._Z._Z._Z.N
  long_rate:
    - oecd: OECD.SDD.STES,DSD_STES@DF_FINMARK,/{oecd}.M.IRLT.PA._Z._Z._Z._Z.N
  prices:
    - oecd: OECD.SDD.TPS,DSD_PRICES_COICOP2018@DF_PRICES_C2018_ALL,/{oecd}.M+Q.N.CPI.IX._TXCP01_NRG.N._Z
    - oecd: OECD.SDD.TPS,DSD_PRICES@DF_PRICES_ALL,/{oecd}.M+Q.N.CPI.IX._TXCP01_NRG.N._Z
    - eurostat: prc_hicp_minr/M.I25.TOT_X_NRG_FOOD.{eurostat}
    - imf: IMF.RES,WEO/{weo}.PCPI.A
  credit:
    - bis: WS_TC/Q.{bis}.P.A.M.770.A
  bis_gap:
    - bis: WS_CREDIT_GAP/Q.{bis}.P.A.C
  oecd_gap:
    - oecd: OECD.ECO.MAD,DSD_EO@DF_EO,/{outlook}.GAP.A
  imf_gap:
    - imf: IMF.RES,WEO/{weo}.NGAP_NPGDP.A
  annual_gdp:
    - ameco: AMECO_CHAPTER06-01/A.{ameco}.1..0.0.OVGD
  population:
    - ameco: AMECO_CHAPTER01-01/A.{ameco}.1..0.0.NPAN1
  employment:
    - ameco: AMECO_CHAPTER01-04/A.{ameco}.1..0.0.NETD
  annual_unemployment:
    - ameco: AMECO_CHAPTER01-03/A.{ameco}.1..0.0.ZUTN
  hours:
    - ameco: AMECO_CHAPTER06-04/A.{ameco}.1..0.0.NLHA
  capital:
    - ameco: AMECO_CHAPTER08-01/A.{ameco}.1..0.0.OKND
  balance:
    - ameco: AMECO_CHAPTER16-04/A.{ameco}.1..319.0.UBLGE
  one_offs:
    - ameco: AMECO_CHAPTER16-05/A.{ameco}.1..319.0.UOOMS
  ec_gap:
    - ameco: AMECO_CHAPTER06-05/A.{ameco}.1..0.0.AVGDGP
  ec_potential:
    - ameco: AMECO_CHAPTER06-05/A.{ameco}.1..0.0.OVGDP
  ec_nawru:
    - ameco: AMECO_CHAPTER01-03/A.{ameco}.1..0.0.ZNAWRU
  ec_structural:
    - ameco: AMECO_CHAPTER17-01/A.{ameco}.1..319.0.UBLGAPS
  vintages:
    - oecd: OECD.SDD.STES,DSD_STES_REVISIONS@DF_STES_REVISIONS,/{oecd}.Q.B1GQ_Q.XDC._T.

# In the study, each name that begins with "_" gets the economy's code before it.
series:
  _output: {source: _gdp, transform: log, title: Real GDP}
  _jobless: {source: _unemployment, title: Unemployment rate}
  _inflation: {source: _prices, transform: yearly_growth, title: Inflation}
  _capacity: {source: _utilisation, title: Capacity utilisation}
  _jobless_change: {source: _unemployment, transform: difference, title: Unemployment change}
  _factories: {source: _production, transform: growth, title: Industrial production}
  _confidence: {source: _survey, title: Business confidence}
  _spread: {source: _long_rate, minus: _short_rate, title: Long less short interest rate}
  _rate_change: {source: _short_rate, transform: difference, title: Short rate change}
  _credit_ratio: {source: _credit, title: Credit to GDP}
  _oecd: {source: _oecd_gap, title: The OECD's output gap}
  _imf: {source: _imf_gap, title: The IMF's output gap}
  _bis: {source: _bis_gap, title: The BIS's credit gap}
  _annual_output: {source: _annual_gdp, transform: log, title: Annual real GDP}
  _people: {source: _population, title: Population aged 15 to 74}
  _jobs: {source: _employment, title: Employment}
  _annual_jobless: {source: _annual_unemployment, title: Annual unemployment rate}
  _working_time: {source: _hours, title: Hours per worker}
  _capital_stock: {source: _capital, title: Net capital stock}
  _net_lending: {source: _balance, title: General government balance}
  _temporary: {source: _one_offs, title: One-off measures}
  _commission: {source: _ec_gap, title: The Commission's output gap}
  _commission_potential: {source: _ec_potential, transform: log, title: The Commission's potential GDP}
  _commission_nawru: {source: _ec_nawru, title: The Commission's natural rate}
  _commission_structural: {source: _ec_structural, title: The Commission's structural balance}
# An indicator whose series the economy lacks is skipped, as is a budget with no semi-elasticity.
indicators:
  _output_gap:
    title: Output gap
    series: _output
    method: OutputGap
    covariates: {unemployment: _jobless, inflation: _inflation, utilisation: _capacity}
    official: [_oecd, _imf, _commission]
    vintages: _vintages
    backtest: {every: 9m}
  _supply:
    title: Output gap from the supply side
    series: _annual_output
    method: ProductionFunction
    covariates: {employment: _jobs, unemployment: _annual_jobless, population: _people,
                 hours: _working_time, capital: _capital_stock, utilisation: _capacity}
    assume_forecasts: [population]
    horizon: 5
    official: [_commission]
    official_figures: {potential: _commission_potential, natural_rate: _commission_nawru,
                       structural: _commission_structural}
    budget: {balance: _net_lending, one_offs: _temporary}
  _business_cycle:
    title: Business cycle
    series: _output
    covariates: [_jobless_change, _factories, _confidence, _spread, _rate_change]
    vintages: _vintages
    backtest: {every: 9m}
  _credit_gap:
    title: Credit gap
    series: _credit_ratio
    method: CreditGap
    official: [_bis]
    unit: points of GDP
