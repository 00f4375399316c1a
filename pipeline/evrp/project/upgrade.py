"""`evrp upgrade`: giving an older project today's stages and parameters."""

import itertools
import shutil
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import replacing, write_text
from evrp.project.params_file import completed
from evrp.project.repository import write_support_files
from evrp.project.template import pipeline_text, template_path
from evrp.stages import STAGES
from evrp.tables.decoding import read_text
from evrp.tables.params import read_params
from evrp.tables.yaml_file import read_yaml


def stages_of(pipeline: Path) -> list[str]:
    """Name the stages of a `dvc.yaml`, which must be one of evrp's."""
    if "evrp stage" not in read_text(pipeline):
        raise InputError(f"{pipeline.parent}: holds another DVC pipeline; choose an empty folder or a project of evrp")
    content = read_yaml(pipeline)
    return list(content.get("stages") or ()) if isinstance(content, dict) else []


def upgrade_project(folder: Path) -> list[str]:
    """Upgrade a project, and say what changed. Each file that is replaced is kept under another name."""
    pipeline, params, study = folder / "dvc.yaml", folder / "params.yaml", folder / "study/dvc.yaml"
    if not pipeline.exists():
        raise InputError(f"{folder}: has no dvc.yaml, so it is no project; `evrp init` starts one")
    if pipeline.samefile(template_path("dvc.yaml")):
        raise InputError(f"{folder}: is evrp's own repository, which git keeps up to date")
    stages, known, said = stages_of(pipeline), read_params(params), []
    # A pipeline with no dispatch stage derives requests from trips, and its results should not change unasked.
    derives = "dispatch" not in stages and "enabled" not in known.dispatch.model_fields_set
    settings = completed(read_text(params), {"dispatch": {"enabled": False}} if derives else {})
    for path, text in ((params, settings), (pipeline, pipeline_text())):
        if read_text(path) != text:
            said.append(f"{path} is up to date now, and the former one is {_keep(path)}.")
            write_text(path, text)
    if study.exists() and "evrp stage study" in read_text(study):
        said.append(f"{study} is now {_keep(study)}. To run the study, list a city under study.cities.")
        study.unlink()
    if derives:
        said.append("Requests are still derived from trips. To plan for the trips themselves, set dispatch.enabled.")
    if own := [name for name in stages if name not in STAGES]:
        said.append(f"Copy your own stages from the former dvc.yaml: {', '.join(map(str, own))}.")
    write_support_files(folder)
    return said or ["The project is up to date."]


def _keep(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.old{number or ''}") for number in itertools.count())
    kept = next(name for name in names if not name.exists())
    with replacing(kept) as draft:
        shutil.copyfile(path, draft)
    return kept
