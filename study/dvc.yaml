# The paper's experiment, apart from the default run: dvc repro study/dvc.yaml
vars:
  - ../params.yaml:study
stages:
  study:
    wdir: ..
    cmd: evrp stage study
    params: [study, rules, "cities.${study.city}"]
    deps: [
      "data/build/${study.city}/stations.csv", "data/build/${study.city}/distances.csv",
      pipeline/evrp/planning/actions, pipeline/evrp/planning/checker.py, pipeline/evrp/cli/__init__.py, pipeline/evrp/common/clock.py,
      pipeline/evrp/common/compiled.py, pipeline/evrp/common/cores.py, pipeline/evrp/demand, pipeline/evrp/config/dispatch.py,
      pipeline/evrp/common/errors.py, pipeline/evrp/common/files.py, pipeline/evrp/model, pipeline/evrp/common/offline.py,
      pipeline/evrp/common/parallel.py, pipeline/evrp/planning, pipeline/evrp/common/progress.py, pipeline/evrp/project,
      pipeline/evrp/report/charts.py, pipeline/evrp/report/colours.py, pipeline/evrp/config/roads.py,
      pipeline/evrp/planning/solver, pipeline/evrp/stages/__init__.py, pipeline/evrp/stages/city.py,
      pipeline/evrp/stages/study.py, pipeline/evrp/study, pipeline/evrp/tables,
    ]
    outs: ["data/study/${study.city}"]
