"""Editing a project's `params.yaml`, with its comments and its order kept."""

import datetime as dt
import io
import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from evrp.config.params import City
from evrp.project.template import params_text

Flags = dict[str, dict[str, Any]]
"""Settings by section and key."""


def with_city(existing: str | None, key: str, city: City, flags: Flags) -> str:
    """Add a city and some settings to a project's parameters, or else to those of a new project."""
    content = _load(existing or params_text())
    content["cities"] = content.get("cities") or {}
    content["cities"][key] = city.model_dump(exclude_defaults=True)
    if existing is None:
        content["study"]["city"] = key
    return _text(content, flags)


def completed(existing: str, flags: Flags) -> str:
    """Add some settings, and at its default each that is missing. DVC needs every key that a stage names."""
    content = _load(existing) or {}
    blocks = {re.findall(r"(?m)^(\w+):", block)[0]: block for block in params_text().split("\n\n")[1:]}
    for name, section in YAML(typ="safe", pure=True).load(params_text()).items():
        if name in content:
            flags[name] = {k: v for k, v in (section or {}).items() if k not in content[name]} | flags.get(name, {})
    # Whole sections are added as text, which keeps their comments.
    added = [block.rstrip() for name, block in blocks.items() if name not in content]
    return _text(_load("\n\n".join([_text(content, {}).rstrip(), *added]) + "\n"), flags)


def _load(text: str) -> Any:
    # Comments would keep their Windows line ends, among lines that lose theirs.
    return _yaml().load(text.replace("\r\n", "\n"))


def _yaml() -> YAML:
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 120
    yaml.representer.add_representer(
        type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", "null")
    )
    return yaml


def _text(content: Any, flags: Flags) -> str:
    """Write the parameters with `flags` set. New text and all dates get quotes, as DVC cannot read a bare date."""
    for name, values in flags.items():
        for key, value in values.items():
            if value is None and content.get(name, {}).get(key) == "":
                continue
            content.setdefault(name, {})[key] = DoubleQuotedScalarString(value) if isinstance(value, str) else value
    for section in content.values():
        for key in [key for key, value in (section or {}).items() if isinstance(value, dt.date)]:
            section[key] = DoubleQuotedScalarString(f"{section[key]:%Y-%m-%d}")
    text = io.StringIO()
    _yaml().dump(content, text)
    return text.getvalue()
