# The paper's experiment, apart from the default run: dvc repro study/dvc.yaml
vars:
  - ../params.yaml:study
stages:
  study:
    wdir: ..
    cmd: evrp stage study
    params: [study, rules]
    deps:
      - data/build/${study.city}/stations.csv
      - data/build/${study.city}/distances.csv
      - pipeline/evrp/stages/study.py
      - pipeline/evrp/study
      - pipeline/evrp/solver
    outs: ["data/study/${study.city}"]
