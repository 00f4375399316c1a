"""Parameters of the study."""

from pydantic import Field, PositiveInt

from evrp.model.settings import Settings


class StudyOptions(Settings):
    """The design. The defaults are the paper's."""

    cities: tuple[str, ...] = ()
    """The cities on whose stations and distances `dvc repro` also runs the experiment."""
    city: str = "milan"
    """The city for `evrp stage study`, where the command names none."""
    sizes: tuple[PositiveInt, ...] = Field(default=(10, 20, 30, 40), min_length=1)
    """Requests in an instance."""
    instances: int = Field(default=5, ge=1)
    """Instances of each size."""
    workers: tuple[PositiveInt, ...] = Field(default=(1, 2, 3), min_length=1)
    """The sizes of team that each instance is solved for."""
    time_limit_s: float = Field(default=30, gt=0, le=604_800)
    """Seconds for each run."""
    seed: int = Field(default=1, ge=0)
    """Seeds the instances."""
    processes: int = Field(default=0, ge=0)
    """Local processes; 0 takes one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, such as `tcp://127.0.0.1:8786`, to use instead of local processes."""
