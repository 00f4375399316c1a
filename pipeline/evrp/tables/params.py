"""Reading `params.yaml`."""

from pydantic import ValidationError

from evrp.common.files import StrPath
from evrp.config.params import Params
from evrp.model.settings import as_input_error
from evrp.tables.yaml_file import read_yaml


def read_params(path: StrPath) -> Params:
    """Read and validate a parameter file. What it leaves out takes its default."""
    try:
        return Params.model_validate(read_yaml(path))
    except ValidationError as error:
        raise as_input_error(error, path) from None
