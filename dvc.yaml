# Each stage runs once for every city in params.yaml, and writes to data/build/<city>/.
vars:  # The folders of code, which the stages name as *roads, *report and so on.
  - code: [&common pipeline/evrp/common, &model pipeline/evrp/model, &config pipeline/evrp/config,
           &tables pipeline/evrp/tables, &roads pipeline/evrp/roads, &demand pipeline/evrp/demand,
           &simulation pipeline/evrp/simulation, &planning pipeline/evrp/planning, &dispatching pipeline/evrp/dispatching,
           &report pipeline/evrp/report, &study pipeline/evrp/study, &stages pipeline/evrp/stages, &project pipeline/evrp/project]
stages:
  inputs:
    foreach: ${cities}
    do:
      cmd: evrp stage inputs ${key}
      params: ["cities.${key}", reading, zones.free_floating]
      deps: ["data/cities/${key}", data/osm, *common, *model, *config, *tables, *stages, *project]
      outs: ["data/build/${key}/stations.csv", "data/build/${key}/source.json"]
  zones:
    foreach: ${cities}
    do:
      cmd: evrp stage zones ${key}
      params: [zones, reading]
      deps: ["data/cities/${key}", "data/build/${key}/stations.csv", "data/build/${key}/source.json",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand]
      outs: ["data/build/${key}/zones"]
  roads:
    foreach: ${cities}
    do:
      cmd: evrp stage roads ${key}
      params: [roads, reading]
      deps: ["data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/source.json",
             *common, *model, *config, *tables, *stages, *project, *roads]
      outs: ["data/build/${key}/roads"]
  network:
    foreach: ${cities}
    do:
      cmd: evrp stage network ${key}
      deps: ["data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/roads",
             *common, *model, *config, *tables, *stages, *project, *roads]
      outs: ["data/build/${key}/network"]
  distances:
    foreach: ${cities}
    do:
      cmd: evrp stage distances ${key}
      params: [distances]
      deps: ["data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/roads", "data/build/${key}/network",
             *common, *model, *config, *tables, *stages, *project, *roads]
      outs: ["data/build/${key}/distances.csv", "data/build/${key}/paths"]
  demand:
    foreach: ${cities}
    do:
      cmd: evrp stage demand ${key}
      params: ["cities.${key}", reading, demand, requests, rules]
      deps: ["data/cities/${key}", "data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/distances.csv",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand]
      outs: ["data/build/${key}/demand"]
  dispatch:
    foreach: ${cities}
    do:
      cmd: evrp stage dispatch ${key}
      params: ["cities.${key}", reading, demand, dispatch, requests, rules, solve.workers]
      deps: ["data/cities/${key}", "data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/demand", "data/build/${key}/distances.csv",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand, *simulation, *planning, *dispatching, *report]
      outs: ["data/build/${key}/dispatch"]
  requests:
    foreach: ${cities}
    do:
      cmd: evrp stage requests ${key}
      params: ["cities.${key}", reading, requests, rules]
      deps: ["data/cities/${key}", "data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/distances.csv", "data/build/${key}/dispatch",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand, *simulation, *planning]
      outs: ["data/build/${key}/requests.csv", "data/build/${key}/day"]
  actions:
    foreach: ${cities}
    do:
      cmd: evrp stage actions ${key}
      params: [actions, rules, solve.time_step_s]
      deps: ["data/build/${key}/distances.csv", "data/build/${key}/requests.csv", "data/build/${key}/day",
             *common, *model, *config, *tables, *stages, *project, *planning]
      outs: ["data/build/${key}/actions"]
  solve:
    foreach: ${cities}
    do:
      cmd: evrp stage solve ${key}
      params: [rules, solve]
      deps: ["data/build/${key}/roads/origin.json", "data/build/${key}/distances.csv", "data/build/${key}/dispatch",
             "data/build/${key}/requests.csv", "data/build/${key}/day", "data/build/${key}/actions",
             *common, *model, *config, *tables, *stages, *project, *planning, *report]
      outs: ["data/build/${key}/plan.json", "data/build/${key}/cpsat"]
      metrics: ["data/build/${key}/metrics.json"]
      plots: ["data/build/${key}/progress.csv": {x: seconds, y: served, title: "Solver progress, ${key}"}]
  check:
    foreach: ${cities}
    do:
      cmd: evrp stage check ${key}
      params: [rules, solve.workers]
      deps: ["data/build/${key}/distances.csv", "data/build/${key}/requests.csv", "data/build/${key}/day", "data/build/${key}/plan.json",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand, *simulation, *planning]
      metrics: ["data/build/${key}/check.json"]
  team:
    foreach: ${cities}
    do:
      cmd: evrp stage team ${key}
      params: [rules, solve.workers, solve.seed, solve.threads, team]
      deps: ["data/build/${key}/distances.csv", "data/build/${key}/dispatch", "data/build/${key}/requests.csv",
             "data/build/${key}/day", "data/build/${key}/plan.json", "data/build/${key}/check.json",
             *common, *model, *config, *tables, *stages, *project, *planning]
      plots: ["data/build/${key}/team.csv": {x: workers, y: served, title: "Served against team size, ${key}"}]
  report:
    foreach: ${cities}
    do:
      cmd: evrp stage report ${key}
      params: [rules, solve.workers]
      deps: ["data/build/${key}/stations.csv", "data/build/${key}/zones", "data/build/${key}/roads/origin.json", "data/build/${key}/network",
             "data/build/${key}/distances.csv", "data/build/${key}/paths", "data/build/${key}/dispatch", "data/build/${key}/requests.csv",
             "data/build/${key}/day", "data/build/${key}/plan.json", "data/build/${key}/check.json", "data/build/${key}/team.csv",
             *common, *model, *config, *tables, *stages, *project, *roads, *demand, *simulation, *planning, *report]
      outs: ["data/build/${key}/report.html", "data/build/${key}/sheets.csv", "data/build/${key}/routes.geojson"]
  study:  # The paper's experiment. It runs only for the cities in study.cities, which is empty at first.
    foreach: ${study.cities}
    do:
      cmd: evrp stage study ${item}
      params: [study, rules, "cities.${item}"]
      deps: ["data/build/${item}/stations.csv", "data/build/${item}/distances.csv",
             *common, *model, *config, *tables, *stages, *project, *planning, *report, *study]
      outs: ["data/study/${item}"]
  summary:
    cmd: evrp stage summary
    params: [cities]
    deps: [data/build, *common, *model, *config, *tables, *stages, *project]
