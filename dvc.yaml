# Each stage runs once for every city in params.yaml. A path is named where it first stands (&plan), and then used as *plan.
vars:  # The folders of code.
  - code: [&py_common pipeline/evrp/common, &py_model pipeline/evrp/model, &py_config pipeline/evrp/config, &py_tables pipeline/evrp/tables,
           &py_roads pipeline/evrp/roads, &py_demand pipeline/evrp/demand, &py_sim pipeline/evrp/simulation, &py_planning pipeline/evrp/planning,
           &py_dispatching pipeline/evrp/dispatching, &py_report pipeline/evrp/report, &py_study pipeline/evrp/study, &py_stages pipeline/evrp/stages]
stages:
  inputs:
    foreach: ${cities}
    do:
      cmd: evrp stage inputs ${key}
      params: ["cities.${key}", reading, zones.free_floating]
      deps: [&inputs "data/cities/${key}", data/osm, *py_common, *py_model, *py_config, *py_tables, *py_stages]
      outs: [&stations "data/build/${key}/stations.csv", &source "data/build/${key}/source.json"]
  zones:
    foreach: ${cities}
    do:
      cmd: evrp stage zones ${key}
      params: [zones, reading]
      deps: [*inputs, *stations, *source, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand]
      outs: [&zones "data/build/${key}/zones"]
  roads:
    foreach: ${cities}
    do:
      cmd: evrp stage roads ${key}
      params: [roads, reading]
      deps: [*stations, *source, *zones, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads]
      outs: [&roads "data/build/${key}/roads"]
  network:
    foreach: ${cities}
    do:
      cmd: evrp stage network ${key}
      deps: [*stations, *zones, *roads, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads]
      outs: [&network "data/build/${key}/network"]
  distances:
    foreach: ${cities}
    do:
      cmd: evrp stage distances ${key}
      params: [distances]
      deps: [*stations, *zones, *roads, *network, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads]
      outs: [&distances "data/build/${key}/distances.csv", &paths "data/build/${key}/paths"]
  demand:
    foreach: ${cities}
    do:
      cmd: evrp stage demand ${key}
      params: ["cities.${key}", reading, demand, requests, rules]
      deps: [*inputs, *stations, *zones, *distances, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand]
      outs: [&demand "data/build/${key}/demand"]
  dispatch:
    foreach: ${cities}
    do:
      cmd: evrp stage dispatch ${key}
      params: ["cities.${key}", reading, demand, dispatch, requests, rules, solve.workers]
      deps: [*inputs, *stations, *zones, *distances, *demand,
             *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand, *py_sim, *py_planning, *py_dispatching, *py_report]
      outs: [&dispatch "data/build/${key}/dispatch"]
  requests:
    foreach: ${cities}
    do:
      cmd: evrp stage requests ${key}
      params: ["cities.${key}", reading, requests, rules]
      deps: [*inputs, *stations, *zones, *distances, *dispatch, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand, *py_sim, *py_planning]
      outs: [&requests "data/build/${key}/requests.csv", &day "data/build/${key}/day"]
  actions:
    foreach: ${cities}
    do:
      cmd: evrp stage actions ${key}
      params: [actions, rules, solve.time_step_s]
      deps: [*distances, *requests, *day, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_planning]
      outs: [&actions "data/build/${key}/actions"]
  solve:
    foreach: ${cities}
    do:
      cmd: evrp stage solve ${key}
      params: [rules, solve]
      deps: [*roads, *distances, *dispatch, *requests, *day, *actions, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_planning, *py_report]
      outs: [&plan "data/build/${key}/plan.json", "data/build/${key}/cpsat"]
      metrics: ["data/build/${key}/metrics.json"]
      plots: ["data/build/${key}/progress.csv": {x: seconds, y: served, title: "Solver progress, ${key}"}]
  check:
    foreach: ${cities}
    do:
      cmd: evrp stage check ${key}
      params: [rules, solve.workers]
      deps: [*distances, *requests, *day, *plan, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand, *py_sim, *py_planning]
      metrics: [&check "data/build/${key}/check.json"]
  team:
    foreach: ${cities}
    do:
      cmd: evrp stage team ${key}
      params: [rules, solve.workers, solve.seed, solve.threads, team]
      deps: [*distances, *dispatch, *requests, *day, *plan, *check, *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_planning]
      plots: [&team "data/build/${key}/team.csv": {x: workers, y: served, title: "Served against team size, ${key}"}]
  report:
    foreach: ${cities}
    do:
      cmd: evrp stage report ${key}  # It follows the rules through *plan, and the workers through *check.
      deps: [*stations, *zones, *roads, *network, *distances, *paths, *dispatch, *requests, *day, *plan, *check, *team,
             *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand, *py_sim, *py_planning, *py_report]
      outs: ["data/build/${key}/report.html", "data/build/${key}/sheets.csv", "data/build/${key}/routes.geojson"]
  evaluate:
    foreach: ${cities}
    do:
      cmd: evrp stage evaluate ${key}
      params: ["cities.${key}", reading, demand, dispatch, evaluate, money, offers, requests, rules]
      deps: [*inputs, *stations, *zones, *roads, *distances, *paths, *demand, "data/build/${key}/dispatch/origin.json",
             *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_roads, *py_demand, *py_sim, *py_planning, *py_dispatching, *py_report]
      outs: ["data/build/${key}/evaluation"]
  study:  # The paper's experiment. It runs only for the cities in study.cities, which is empty at first.
    foreach: ${study.cities}
    do:
      cmd: evrp stage study ${item}
      params: [study, rules, "cities.${item}"]
      deps: ["data/build/${item}/stations.csv", "data/build/${item}/distances.csv", *py_common, *py_model, *py_config, *py_tables, *py_stages, *py_planning, *py_report, *py_study]
      outs: ["data/study/${item}"]
  summary:
    cmd: evrp stage summary
    deps: [data/build, *py_common, *py_model, *py_config, *py_tables, *py_stages]
