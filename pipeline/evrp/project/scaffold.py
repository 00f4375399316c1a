"""`evrp init`: starting a project, or adding a city to one."""

import logging
import re
import shutil
import unicodedata
from pathlib import Path

from evrp.common.errors import InputError
from evrp.common.files import replacing, write_text
from evrp.config.params import CITY_NAME, City, Params
from evrp.project.checking import check_inputs
from evrp.project.copying import Copies, Inputs, city_copies, extract_copy
from evrp.project.examples import example_folder
from evrp.project.params_file import with_city
from evrp.project.repository import track, write_support_files
from evrp.project.template import template_path
from evrp.project.upgrade import stages_of
from evrp.stages.layout import CITIES
from evrp.tables.decoding import read_text
from evrp.tables.params import read_params

log = logging.getLogger(__name__)


def city_key(name: str) -> str:
    """Make a name that is safe in paths and commands: São Paulo becomes sao_paulo."""
    # YAML reads these words as values, not names.
    reserved = name.lower() in ("true", "false", "null", "yes", "no", "on", "off")
    if re.fullmatch(CITY_NAME, name) and not reserved:
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    key = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    return key if key[:1].isalpha() and not reserved else f"city_{key}".rstrip("_")


class NewCity:
    """A city to add to the project in a folder, which is made if need be. Nothing is overwritten.

    `given` holds the settings that the user named. All is checked before the first file is written.
    """

    def __init__(self, folder: Path, name: str, given: Params) -> None:
        self.folder, self.key, self._path = folder, city_key(name), folder / "params.yaml"
        self._home, self._known = folder / CITIES / self.key, read_params(self._path) if self._path.exists() else None
        if self.key in (self._known.cities if self._known else ()) or self._home.exists():
            raise InputError(f"{folder}: has a city {self.key} already; edit {self._home}, or choose another name")
        self._stages = stages_of(folder / "dvc.yaml") if (folder / "dvc.yaml").exists() else None
        self._flags = {
            name: part.model_dump(mode="json", exclude_unset=True) for name, part in given if name != "cities"
        }
        self._free_floating = self._flags["zones"].pop("free_floating", False)
        self._params = self._joined(self._known) if self._known else given

    def add_files(self, inputs: Inputs, extract: Path | None, city: City) -> None:
        """Check the user's files, and copy them in."""
        copies, kept = extract_copy(extract, self.folder, self.key) if extract else ([], None)
        copies += city_copies(inputs, self._home)
        # Naming the map makes a clone that lacks it say so, where it would otherwise download other roads.
        city = city.model_copy(update={"extract": kept, "free_floating": self._free_floating})
        depot, day = check_inputs(
            inputs, city, self._params.model_copy(update={"cities": {"new": city}}).for_city("new")
        )
        if day and self._known and self._known.cities:
            raise InputError(f"{self._path}: all its cities share reading.day, which a log needs; use a new folder")
        if day:
            self._flags["reading"]["day"] = day.isoformat()
        self._write(copies, city.model_copy(update={"depot": depot}))
        if kept:
            track(self.folder, kept)

    def add_example(self, name: str) -> None:
        """Copy in one of the cities that come with evrp."""
        source = example_folder(name)
        files = sorted(path for path in source.rglob("*") if path.is_file())
        city = read_params(template_path("params.yaml")).cities.get(name, City())
        self._write([(file, self._home / file.relative_to(source)) for file in files], city)

    def _write(self, copies: Copies, city: City) -> None:
        if self._stages is not None and "zones" not in self._stages:
            advice = f"{self.folder}: was made by an earlier evrp. Run `evrp upgrade` there"
            if city.free_floating:
                raise InputError(f"{advice} before you add a free-floating city")
            log.warning("%s, to get the stages that tell what a crew is worth.", advice)
        text = with_city(read_text(self._path) if self._known else None, self.key, city, self._flags)
        for source, target in copies:
            with replacing(target) as draft:
                shutil.copyfile(source, draft)
        write_support_files(self.folder)
        write_text(self._path, text)

    def _joined(self, known: Params) -> Params:
        """Add the given settings to those that all cities share, unless that would change how the others are run."""
        old, flags = known.model_dump(mode="json"), self._flags
        columns = flags["reading"].get("columns", {})
        clashes = [f"reading.columns.{k}" for k, v in columns.items() if old["reading"]["columns"].get(k, v) != v]
        flags["reading"]["columns"] = old["reading"]["columns"] | columns
        clashes += [
            f"{name}.{k}"
            for name, values in flags.items()
            for k, v in values.items()
            if k != "columns" and old[name][k] != v
        ]
        if clashes and known.cities:
            shared = ", ".join(clashes)
            raise InputError(f"{self._path}: all its cities share {shared}; change it there, or use a new folder")
        return Params.model_validate({name: section | flags.get(name, {}) for name, section in old.items()})
