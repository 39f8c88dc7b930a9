format: 1
components: register.csv
dates: dmy
columns: {"Max interval (months)": "max_interval (months)"}
types:
  - {type: Pump, shape: 2.2}
  - {type: Conveyor, shape: 1.8}
actions:
  - {component: SC-1, action: remesh, cost: 2000, hours: 6, duration: 3h, people: 2, effect: 0.4}
  - {component: SC-1, action: rebuild, cost: 6500, hours: 20, duration: 10h, trade: Fitter}
downtime_cost: 400/h
situation:
  today: 2027-01-04
  shutdown: 16h
  people: {Fitter: 3, Electrician: 1}
  budget: 16000
  mission: 1y
  objective: reliability
schedule: {horizon: 3y, stops: stops.csv, total_budget: 30000, max_stops: 2, discount: 5%}
