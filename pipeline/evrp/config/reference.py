"""The reference of all parameters, from their declarations: `python -m evrp.config.reference > docs/parameters.md`."""

import json
from collections.abc import Iterator

from evrp.config.params import City, Params
from evrp.model.settings import Settings

_OPENING = """# Parameters

`params.yaml` has a section for each stage, and lists every key at its default. An unknown key is an error. All cities
share all sections but `cities`, where each key names a folder in `data/cities/`, with letters, digits, `_` and `-`.

Commands take `--params params.yaml`, and have flags for the keys that they use most: see `evrp COMMAND --help`. This
page is [generated](development.md)."""


def _section(name: str, settings: Settings) -> Iterator[str]:
    yield from ("", f"## {name}", "", "| Key | Default | Meaning |", "|---|---|---|")
    for key, default in settings.model_dump(mode="json").items():
        meaning = " ".join(str(type(settings).model_fields[key].description).split())
        yield f"| `{key}` | `{json.dumps(default).removesuffix('.0')}` | {meaning} |"


def reference() -> str:
    """Give the page in Markdown."""
    sections = (_section(name, City() if name == "cities" else settings) for name, settings in Params())
    return "\n".join([_OPENING, *(line for lines in sections for line in lines)])


if __name__ == "__main__":
    print(reference())
