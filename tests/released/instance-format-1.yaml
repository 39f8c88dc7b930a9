# Nearly every key of format 1, as release 1.0 read them. Never edit this file.
format: 1
name: Every key
time_unit: days
currency: EUR
benefit_rate: 40
outage_cost: 90000
setups: {scaffold: 350.5}
components:
  - {id: "007", name: Filter, life: weibull, scale: 900, shape: 2.1, age: 420, pm_cost: 600, pm_hours: 3,
     pm_duration: 1, pm_effect: 0.9, repair_cost: 2000, system_cost: 9000, repair_time: 2, location: hall,
     setup: scaffold, score: 4, unit_cost: 1500, min_age: 10}
  - {id: pump A, life: weibull, mtbf: 460, shape: 2.8, age: 460, repair_cost: 7000, repair_scale: 3,
     repair_shape: 1.5, location: hall, score: 9}
  - {id: pump B, life: lognormal, mu: 6, sigma: 0.4, pm_cost: 4800, repair_cost: 7000, repair_time: 4,
     location: hall, setup: scaffold, score: 7}
  - {id: liner, life: gamma_process, shape: 0.1, rate: 0.5, threshold: 100, level: 75, pm_cost: 900.25,
     pm_hours: 5, repair_cost: 3000, system_cost: 9000, repair_time: 1, location: pit, score: 5}
  - {id: relay, life: exponential, rate: 0.0002, pm_cost: 80, repair_cost: 300, system_cost: 9000,
     repair_time: 0.5, location: hall, score: -1}
  - {id: fan, eta: 700, beta: 1.7, pm_cost: 250, repair_cost: 800, MTTR: 3, location: hall, score: 2}
  - {id: spare fan, scale: 700, shape: 1.7, pm_cost: 250, repair_cost: 800, repair_time: 3, score: 2}
actions:
  - {component: pump A, action: reseal, cost: 1100, hours: 4, duration: 1, effect: 0.35}
  - {component: pump A, action: overhaul, cost: 4800, hours: 16, duration: 3, effect: 0.85}
blocks:
  pumps: parallel("pump A", "pump B")
structure: series("007", pumps, liner, relay, k_of_n(1, fan, "spare fan"))
situation:
  time: 310
  failed: [fan]
  repair: minimal
  out_of_service: [spare fan]
  stopped: true
  budget: 7500
  crew: 4
  hours: 24
  window: repair
  must: [liner]
  skip: [relay]
  nearby: false
  one_at_a_time: true
  mission: 90
  objective: cost
  improve: renew
simulation: {horizon: 1000, crew_cost: 500}
