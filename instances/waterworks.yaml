# An invented plant, kept as its planner would keep it. waterworks-log.csv has its work orders, for `fit`.
format: 1
name: Riverside waterworks
components: waterworks.csv
situation: {today: 2027-01-04, stopped: true, budget: 60000, mission: 1y, objective: reliability}
