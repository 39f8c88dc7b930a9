# An invented plant in which a small crew pays for itself and a large one does not.
format: 1
name: Compressor house
time_unit: months
currency: EUR
components:
  - {id: filter, life: weibull, scale: 14, shape: 2.6, pm_cost: 150, repair_cost: 600, system_cost: 7000}
  - {id: motor1, life: weibull, scale: 30, shape: 2.8, pm_cost: 700, repair_cost: 4000, system_cost: 7000}
  - {id: compressor1, life: weibull, scale: 16, shape: 3.0, pm_cost: 900, repair_cost: 6000, system_cost: 7000}
  - {id: motor2, life: weibull, scale: 30, shape: 2.8, pm_cost: 700, repair_cost: 4000, system_cost: 7000}
  - {id: compressor2, life: weibull, scale: 16, shape: 3.0, pm_cost: 900, repair_cost: 6000, system_cost: 7000}
  - {id: motor3, life: weibull, scale: 30, shape: 2.8, pm_cost: 700, repair_cost: 4000, system_cost: 7000}
  - {id: compressor3, life: weibull, scale: 16, shape: 3.0, pm_cost: 900, repair_cost: 6000, system_cost: 7000}
  - {id: cooler, life: weibull, scale: 22, shape: 2.4, pm_cost: 400, repair_cost: 2500, system_cost: 7000}
  - {id: dryer, life: weibull, scale: 18, shape: 3.2, pm_cost: 350, repair_cost: 2000, system_cost: 7000}
blocks:
  trains: parallel(series(motor1, compressor1), series(motor2, compressor2), series(motor3, compressor3))
structure: series(filter, trains, cooler, dryer)
situation: {time: 10, failed: [filter], budget: 2500, mission: 6, objective: reliability}
simulation: {horizon: 120, crew_cost: 11000}
