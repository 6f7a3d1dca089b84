# Italy: the bills stay, and the group earns a reward on what it exports and imports in the same hour.
# For plants up to 200 kW that is min(120, 80 + max(0, 180 - zonal price)) EUR/MWh, plus 10 in the north or 4 in the
# centre, plus about 11.9 of refunded grid charges. Here: the north, with a zonal price up to 140, so 141.9.
# Source: a regional government's summary of the scheme, which is that of ministerial decree 414 of 7 December 2023.
#
# The law changes: check it before you decide. Other prices and costs are illustrative. The loads in street.csv are
# synthetic, and its PV yield is modelled by pvlib from NREL's typical weather year for Greensboro, North Carolina.
version: 1
name: A renewable energy community in Italy
currency: EUR
horizon: {start: 2025-01-01, days: 365}
finance: {lifetime_years: 20, interest_rate: 0.04}
pricing: {type: time_of_use, price: 0.27, export: 0.07}
sharing: {type: premium, reward: 0.1419}
households:
  - {name: Alder, load: {file: street.csv, column: alder, unit: kW}}
  - {name: Birch, load: {file: street.csv, column: birch, unit: kW}}
  - {name: Cedar, load: {file: street.csv, column: cedar, unit: kW}}
  - {name: Maple, load: {file: street.csv, column: maple, unit: kW}}
  - name: Shared roof
    owners: {Alder: 0.3, Birch: 0.2, Cedar: 0.4, Maple: 0.1}
    pv: {yield: {file: street.csv, column: south_roof}, cost_per_kw: 1200, max_kw: 20}
