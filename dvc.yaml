# Each stage runs once for every city in params.yaml, and writes to data/build/<city>/.
stages:
  inputs:
    foreach: ${cities}
    do:
      cmd: evrp stage inputs ${key}
      params: ["cities.${key}", reading]
      deps: [
        "data/cities/${key}", "data/osm",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py,
        pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
        pipeline/evrp/project, pipeline/evrp/config/roads.py, pipeline/evrp/config/solve.py,
        pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/inputs.py,
        pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/stations.csv", "data/build/${key}/source.json"]
  roads:
    foreach: ${cities}
    do:
      cmd: evrp stage roads ${key}
      params: [roads, reading]
      deps: [
        "data/build/${key}/stations.csv", "data/build/${key}/source.json",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py,
        pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
        pipeline/evrp/common/offline.py, pipeline/evrp/common/progress.py, pipeline/evrp/project, pipeline/evrp/roads,
        pipeline/evrp/config/solve.py, pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py,
        pipeline/evrp/stages/roads.py, pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/roads"]
  network:
    foreach: ${cities}
    do:
      cmd: evrp stage network ${key}
      deps: [
        "data/build/${key}/stations.csv", "data/build/${key}/roads",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py,
        pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
        pipeline/evrp/common/progress.py, pipeline/evrp/project, pipeline/evrp/roads, pipeline/evrp/config/solve.py,
        pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/network.py,
        pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/network"]
  distances:
    foreach: ${cities}
    do:
      cmd: evrp stage distances ${key}
      params: [distances]
      deps: [
        "data/build/${key}/stations.csv", "data/build/${key}/roads", "data/build/${key}/network",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py,
        pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
        pipeline/evrp/common/progress.py, pipeline/evrp/project, pipeline/evrp/roads, pipeline/evrp/config/solve.py,
        pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/distances.py,
        pipeline/evrp/stages/network.py, pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/distances.csv", "data/build/${key}/paths"]
  dispatch:
    foreach: ${cities}
    do:
      cmd: evrp stage dispatch ${key}
      params: ["cities.${key}", reading, dispatch, requests, rules, solve.workers]
      deps: [
        "data/cities/${key}", "data/build/${key}/stations.csv", "data/build/${key}/distances.csv",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py, pipeline/evrp/common/cores.py,
        pipeline/evrp/demand/operations.py, pipeline/evrp/config/requests.py, pipeline/evrp/demand/placing.py,
        pipeline/evrp/dispatching, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
        pipeline/evrp/common/offline.py, pipeline/evrp/common/parallel.py, pipeline/evrp/planning, pipeline/evrp/common/progress.py,
        pipeline/evrp/project, pipeline/evrp/report/review.py, pipeline/evrp/config/roads.py, pipeline/evrp/simulation,
        pipeline/evrp/config/solve.py, pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py,
        pipeline/evrp/stages/day.py, pipeline/evrp/stages/demand.py, pipeline/evrp/stages/dispatch.py,
        pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/dispatch"]
  requests:
    foreach: ${cities}
    do:
      cmd: evrp stage requests ${key}
      params: ["cities.${key}", reading, requests, rules]
      deps: [
        "data/build/${key}/dispatch", "data/cities/${key}", "data/build/${key}/stations.csv",
        "data/build/${key}/distances.csv",
        pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py, pipeline/evrp/common/cores.py,
        pipeline/evrp/demand, pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py,
        pipeline/evrp/model, pipeline/evrp/project, pipeline/evrp/config/roads.py, pipeline/evrp/simulation,
        pipeline/evrp/config/solve.py, pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py,
        pipeline/evrp/stages/day.py, pipeline/evrp/stages/demand.py, pipeline/evrp/stages/requests.py,
        pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/requests.csv", "data/build/${key}/day"]
  actions:
    foreach: ${cities}
    do:
      cmd: evrp stage actions ${key}
      params: [actions, rules, solve.time_step_s]
      deps: [
        "data/build/${key}/distances.csv", "data/build/${key}/requests.csv", "data/build/${key}/day",
        pipeline/evrp/planning/actions, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py,
        pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py, pipeline/evrp/config/dispatch.py,
        pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/project,
        pipeline/evrp/config/roads.py, pipeline/evrp/config/solve.py, pipeline/evrp/stages/__init__.py,
        pipeline/evrp/stages/actions.py, pipeline/evrp/stages/city.py, pipeline/evrp/config/study.py,
        pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/actions"]
  solve:
    foreach: ${cities}
    do:
      cmd: evrp stage solve ${key}
      params: [rules, solve]
      deps: [
        "data/build/${key}/dispatch", "data/build/${key}/roads/origin.json", "data/build/${key}/distances.csv",
        "data/build/${key}/requests.csv", "data/build/${key}/day", "data/build/${key}/actions",
        pipeline/evrp/planning/actions, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py,
        pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py, pipeline/evrp/config/dispatch.py,
        pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/planning,
        pipeline/evrp/common/progress.py, pipeline/evrp/project, pipeline/evrp/report/itinerary.py,
        pipeline/evrp/config/roads.py, pipeline/evrp/planning/solver, pipeline/evrp/stages/__init__.py,
        pipeline/evrp/stages/city.py, pipeline/evrp/stages/solve.py, pipeline/evrp/config/study.py,
        pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/plan.json"]
      metrics: ["data/build/${key}/metrics.json"]
      plots:
        - data/build/${key}/progress.csv: {x: seconds, y: served, title: "Solver progress, ${key}"}
  check:
    foreach: ${cities}
    do:
      cmd: evrp stage check ${key}
      params: [rules, solve.workers]
      deps: [
        "data/build/${key}/distances.csv", "data/build/${key}/requests.csv", "data/build/${key}/day",
        "data/build/${key}/plan.json",
        pipeline/evrp/planning/checker.py, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py,
        pipeline/evrp/common/cores.py, pipeline/evrp/demand, pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py,
        pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/project, pipeline/evrp/config/roads.py,
        pipeline/evrp/simulation, pipeline/evrp/config/solve.py, pipeline/evrp/stages/__init__.py,
        pipeline/evrp/stages/check.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/day.py,
        pipeline/evrp/config/study.py, pipeline/evrp/tables,
      ]
      metrics: ["data/build/${key}/check.json"]
  team:
    foreach: ${cities}
    do:
      cmd: evrp stage team ${key}
      params: [rules, solve.workers, solve.seed, solve.threads, team]
      deps: [
        "data/build/${key}/dispatch", "data/build/${key}/distances.csv", "data/build/${key}/requests.csv",
        "data/build/${key}/day", "data/build/${key}/plan.json", "data/build/${key}/check.json",
        pipeline/evrp/planning/actions, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py,
        pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py, pipeline/evrp/config/dispatch.py,
        pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/planning/team.py,
        pipeline/evrp/project, pipeline/evrp/config/roads.py, pipeline/evrp/planning/solver, pipeline/evrp/stages/__init__.py,
        pipeline/evrp/stages/city.py, pipeline/evrp/stages/team.py, pipeline/evrp/config/study.py,
        pipeline/evrp/tables,
      ]
      plots:
        - data/build/${key}/team.csv: {x: workers, y: served, title: "Served against team size, ${key}"}
  report:
    foreach: ${cities}
    do:
      cmd: evrp stage report ${key}
      params: [rules, solve.workers]
      deps: [
        "data/build/${key}/stations.csv", "data/build/${key}/roads/origin.json", "data/build/${key}/network",
        "data/build/${key}/paths", "data/build/${key}/dispatch", "data/build/${key}/distances.csv",
        "data/build/${key}/requests.csv", "data/build/${key}/day", "data/build/${key}/plan.json",
        "data/build/${key}/check.json", "data/build/${key}/team.csv",
        pipeline/evrp/planning/checker.py, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/compiled.py,
        pipeline/evrp/common/cores.py, pipeline/evrp/demand, pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py,
        pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/common/progress.py, pipeline/evrp/project,
        pipeline/evrp/report, pipeline/evrp/roads, pipeline/evrp/simulation, pipeline/evrp/config/solve.py,
        pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/day.py,
        pipeline/evrp/stages/network.py, pipeline/evrp/stages/report.py, pipeline/evrp/config/study.py,
        pipeline/evrp/tables,
      ]
      outs: ["data/build/${key}/report.html", "data/build/${key}/sheets.csv", "data/build/${key}/routes.geojson"]
  summary:
    cmd: evrp stage summary
    params: [cities]
    deps: [
      "data/build",
      pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py, pipeline/evrp/common/cores.py, pipeline/evrp/config/requests.py,
      pipeline/evrp/config/dispatch.py, pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model,
      pipeline/evrp/project, pipeline/evrp/config/roads.py, pipeline/evrp/config/solve.py,
      pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py, pipeline/evrp/stages/summary.py,
      pipeline/evrp/config/study.py, pipeline/evrp/tables,
    ]
