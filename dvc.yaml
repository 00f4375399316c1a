# Each stage runs once for every city in params.yaml, and writes to data/build/<city>/.
stages:
  inputs:
    foreach: ${cities}
    do:
      cmd: evrp stage inputs ${key}
      params: ["cities.${key}", reading]
      deps:
        - data/cities/${key}
        - data/osm
        - pipeline/evrp/stages/inputs.py
        - pipeline/evrp/project
        - pipeline/evrp/tables
      outs: ["data/build/${key}/stations.csv", "data/build/${key}/source.json"]
  roads:
    foreach: ${cities}
    do:
      cmd: evrp stage roads ${key}
      params: [roads, reading]
      deps:
        - data/build/${key}/stations.csv
        - data/build/${key}/source.json
        - pipeline/evrp/stages/roads.py
        - pipeline/evrp/roads
      outs: ["data/build/${key}/roads"]
  network:
    foreach: ${cities}
    do:
      cmd: evrp stage network ${key}
      deps:
        - data/build/${key}/roads
        - pipeline/evrp/stages/network.py
        - pipeline/evrp/roads
      outs: ["data/build/${key}/network"]
  distances:
    foreach: ${cities}
    do:
      cmd: evrp stage distances ${key}
      params: [distances]
      deps:
        - data/build/${key}/stations.csv
        - data/build/${key}/roads
        - data/build/${key}/network
        - pipeline/evrp/stages/distances.py
        - pipeline/evrp/roads
      outs: ["data/build/${key}/distances.csv", "data/build/${key}/paths"]
  dispatch:
    foreach: ${cities}
    do:
      cmd: evrp stage dispatch ${key}
      params: ["cities.${key}", reading, dispatch, requests, rules, solve.workers]
      deps:
        - data/cities/${key}
        - data/build/${key}/stations.csv
        - data/build/${key}/distances.csv
      outs: ["data/build/${key}/dispatch"]
  requests:
    foreach: ${cities}
    do:
      cmd: evrp stage requests ${key}
      params: ["cities.${key}", reading, requests, rules.car_kmh, rules.range_km, rules.recharge_min]
      deps:
        - data/cities/${key}
        - data/build/${key}/stations.csv
        - data/build/${key}/distances.csv
        - pipeline/evrp/stages/requests.py
        - pipeline/evrp/demand
        - pipeline/evrp/tables
      outs: ["data/build/${key}/requests.csv", "data/build/${key}/day"]
  actions:
    foreach: ${cities}
    do:
      cmd: evrp stage actions ${key}
      params: [actions, rules, solve.time_step_s]
      deps:
        - data/build/${key}/distances.csv
        - data/build/${key}/requests.csv
        - data/build/${key}/day
        - pipeline/evrp/stages/actions.py
        - pipeline/evrp/actions
        - pipeline/evrp/model
      outs: ["data/build/${key}/actions"]
  solve:
    foreach: ${cities}
    do:
      cmd: evrp stage solve ${key}
      params: [rules, solve]
      deps:
        - data/build/${key}/roads/origin.json
        - data/build/${key}/distances.csv
        - data/build/${key}/requests.csv
        - data/build/${key}/day
        - data/build/${key}/actions
        - pipeline/evrp/stages/solve.py
        - pipeline/evrp/actions
        - pipeline/evrp/model
        - pipeline/evrp/planning
        - pipeline/evrp/solver
      outs: ["data/build/${key}/plan.json"]
      metrics: ["data/build/${key}/metrics.json"]
      plots:
        - data/build/${key}/progress.csv: {x: seconds, y: served, title: "Solver progress, ${key}"}
  check:
    foreach: ${cities}
    do:
      cmd: evrp stage check ${key}
      params: [rules, solve.workers]
      deps:
        - data/build/${key}/distances.csv
        - data/build/${key}/requests.csv
        - data/build/${key}/day
        - data/build/${key}/plan.json
        - pipeline/evrp/stages/check.py
        - pipeline/evrp/checker.py
        - pipeline/evrp/demand
      metrics: ["data/build/${key}/check.json"]
  team:
    foreach: ${cities}
    do:
      cmd: evrp stage team ${key}
      params: [rules, solve.workers, solve.seed, team]
      deps:
        - data/build/${key}/distances.csv
        - data/build/${key}/requests.csv
        - data/build/${key}/day
        - data/build/${key}/plan.json
        - data/build/${key}/check.json
        - pipeline/evrp/stages/team.py
        - pipeline/evrp/planning
        - pipeline/evrp/solver
      plots:
        - data/build/${key}/team.csv: {x: workers, y: served, title: "Served against team size, ${key}"}
  report:
    foreach: ${cities}
    do:
      cmd: evrp stage report ${key}
      params: [rules, solve.workers]
      deps:
        - data/build/${key}/stations.csv
        - data/build/${key}/roads/origin.json
        - data/build/${key}/network
        - data/build/${key}/distances.csv
        - data/build/${key}/requests.csv
        - data/build/${key}/day
        - data/build/${key}/plan.json
        - data/build/${key}/check.json
        - data/build/${key}/team.csv
        - pipeline/evrp/stages/report.py
        - pipeline/evrp/report
      outs: ["data/build/${key}/report.html", "data/build/${key}/sheets.csv", "data/build/${key}/routes.geojson"]
  summary:
    cmd: evrp stage summary
    deps:
      - data/build
      - pipeline/evrp/stages/summary.py
