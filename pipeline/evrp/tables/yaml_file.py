"""Reading YAML."""

from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.tables.decoding import read_text


def read_yaml(path: StrPath) -> Any:
    """Read a file's values. An empty one is an empty mapping."""
    text = read_text(path)
    try:
        # The C parser is quicker, but refuses a colon within braces, as in {snapshot: 11:20}.
        return YAML(typ="safe", pure=True).load(text) or {}
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{where}: is not valid YAML ({getattr(error, 'problem', None) or error})") from None
    except ValueError as error:
        raise InputError(f"{path}: has an impossible value ({error})") from None
