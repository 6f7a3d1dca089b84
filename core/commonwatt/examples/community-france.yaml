# France: by default, exports are shared in proportion to imports. A shared battery would count as a consumer while
# it charges, and as a producer while it discharges. `fee` stands for the grid charges and taxes on a shared kWh.
# Source: Code de l'énergie, articles D315. It gives the rule; no rate here is taken from it.
#
# The law changes: check it before you decide. Other prices and costs are illustrative. The loads in street.csv are
# synthetic, and its PV yield is modelled by pvlib from NREL's typical weather year for Greensboro, North Carolina.
version: 1
name: Collective self-consumption in France
currency: EUR
horizon: {start: 2025-01-01, days: 365}
finance: {lifetime_years: 20, interest_rate: 0.04}
pricing: {type: time_of_use, price: 0.25, export: 0.05}
sharing: {type: pro_rata, fee: 0.06}
households:
  - {name: Alder, load: {file: street.csv, column: alder, unit: kW}}
  - {name: Birch, load: {file: street.csv, column: birch, unit: kW}}
  - {name: Cedar, load: {file: street.csv, column: cedar, unit: kW}}
  - {name: Maple, load: {file: street.csv, column: maple, unit: kW}}
  - name: Shared roof
    owners: {Alder: 0.3, Birch: 0.2, Cedar: 0.4, Maple: 0.1}
    pv: {yield: {file: street.csv, column: south_roof}, cost_per_kw: 1200, max_kw: 20}
