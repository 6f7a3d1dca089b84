version: 1
name: Two neighbours
currency: EUR
horizon: {start: 2025-04-07, days: 7}
finance: {lifetime_years: 20, interest_rate: 0.04}
pricing: {type: time_of_use, price: 0.30, export: 0.05}
sharing: {type: pro_rata, fee: 0.06}
households:
  - name: Bakery
    load: 1.5  # kW, or {file: meter.csv}
  - name: Corner house
    load: {yearly_kwh: 4200}
    pv:
      type: location
      latitude: 48.2
      longitude: 16.4
      yearly_yield: 1050
      cost_per_kw: 1300
      max_kw: 12
    battery: {cost_per_kwh: 500, max_kwh: 15}
