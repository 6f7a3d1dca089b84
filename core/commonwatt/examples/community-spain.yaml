# Spain: each member gets a fixed share of the output. The plan chooses those keys, and `--out` saves them as the
# coefficient file CAU_2025.txt. Name each member by its CUPS, and that file by the installation's CAU.
# Source: Real Decreto 244/2019, annex I and article 14.
# Under that law an unused share is the member's own surplus, whose credit cannot exceed the energy value of the
# month's imports. Here it is the roof's export, with no such cap, so a large roof looks better than it is.
#
# The law changes: check it before you decide. Other prices and costs are illustrative. The loads in street.csv are
# synthetic, and its PV yield is modelled by pvlib from NREL's typical weather year for Greensboro, North Carolina.
version: 1
name: Collective self-consumption in Spain
currency: EUR
horizon: {start: 2025-01-01, days: 365}
finance: {lifetime_years: 20, interest_rate: 0.04}
pricing: {type: time_of_use, price: 0.22, export: 0.05}
sharing: {type: static, keys: optimise}  # add hourly_keys: true for a set of keys in each hour
households:
  - {name: Alder, load: {file: street.csv, column: alder, unit: kW}}
  - {name: Birch, load: {file: street.csv, column: birch, unit: kW}}
  - {name: Cedar, load: {file: street.csv, column: cedar, unit: kW}}
  - {name: Maple, load: {file: street.csv, column: maple, unit: kW}}
  - name: Shared roof
    owners: {Alder: 0.3, Birch: 0.2, Cedar: 0.4, Maple: 0.1}
    pv: {yield: {file: street.csv, column: south_roof}, cost_per_kw: 1200, max_kw: 20}
