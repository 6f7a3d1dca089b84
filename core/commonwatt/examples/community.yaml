# Six homes share energy, and may buy a roof together. Try: commonwatt plan community.yaml --out results
# Then split its cost: commonwatt split community.yaml --rule prices
#
# The loads in street.csv are synthetic, not measured. Its PV yields are modelled by pvlib from NREL's typical
# weather year for Greensboro, North Carolina. Prices and costs are illustrative.
# `commonwatt gather FOLDER` writes such a scenario from your members' meter files.
version: 1
name: Six homes and a school roof
currency: EUR

horizon: {start: 2025-01-01, days: 365}

# The year stands for each of twenty.
finance: {lifetime_years: 20, interest_rate: 0.04}

# What a supplier charges for a kWh, and pays for one. A member may have its own `pricing`.
pricing: {type: time_of_use, price: 0.30, export: 0.05}

# In each hour, exports go to those who import, in proportion. For such a kWh the buyer pays `fee` in grid charges
# and taxes, and the seller a price halfway between the buyer's alternative and the seller's.
sharing: {type: pro_rata, fee: 0.06, price: mid_market}

household_defaults:
  load: {file: street.csv, unit: kW}

households:
  - {name: Alder, load: {column: alder}}
  - {name: Cedar, load: {column: cedar}}
  - {name: Maple, load: {column: maple}}
  - {name: Rowan, load: {column: rowan}}

  # It has panels already.
  - name: Larch
    load: {column: larch}
    pv: {yield: {file: street.csv, column: east_roof}, existing_kw: 5}

  # It may buy panels and a battery of its own.
  - name: Elm
    load: {column: elm}
    pv: {yield: {file: street.csv, column: west_roof}, cost_per_kw: 1400, max_kw: 6}
    battery: {cost_per_kwh: 450, max_kwh: 10, c_rate: 0.5}

  # A shared plant: its costs and income go to its owners.
  - name: School roof
    load: null
    owners: {Alder: 0.3, Cedar: 0.4, Maple: 0.1, Rowan: 0.2}
    pv: {yield: {file: street.csv, column: south_roof}, cost_per_kw: 1200, max_kw: 30}
