"""What git and DVC need in a project's folder."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

from evrp.common.files import read_bytes, replacing, write_text
from evrp.project.template import pipeline_text

log = logging.getLogger(__name__)

_LINES = {
    ".dvc/.gitignore": ("/config.local", "/tmp", "/cache"),
    ".dvcignore": ("__pycache__", ".draft-*", ".DS_Store", "Thumbs.db", "~$*", ".~lock.*"),
    ".gitignore": ("/data/build/", "/data/cache/", "/data/service/", "/data/study/", "/dvc_plots/"),
    # DVC hashes bytes, so git must give a clone the inputs with the line ends that they were saved with.
    ".gitattributes": ("* text=auto eol=lf", "/data/** -text"),
    "data/osm/.gitignore": ("*", "!.gitignore", "!*.dvc"),
}


def write_support_files(folder: Path) -> None:
    """Write the pipeline and the settings of git and DVC. A file that exists only gains the lines that it lacks."""
    _write_new(folder / "dvc.yaml", pipeline_text())
    _write_new(folder / ".dvc/config", "[core]\n    analytics = false\n    check_update = false\n")
    for name, lines in _LINES.items():
        _add_lines(folder / name, lines)
    _start_git(folder)


def track(folder: Path, name: str) -> None:
    """Put a file that is too large for git in DVC's care, so that `dvc push` and `dvc pull` carry it."""
    command = [sys.executable, "-m", "dvc", "add", "--", name]
    if subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode:
        log.warning("DVC did not take %s, so `dvc push` will leave it out. To see why, run: dvc add %s", name, name)


def _write_new(path: Path, text: str) -> None:
    if not path.exists():
        write_text(path, text)


def _add_lines(path: Path, lines: tuple[str, ...]) -> None:
    held = read_bytes(path).splitlines() if path.exists() else []
    if missing := [line.encode() for line in lines if line.encode() not in held]:
        with replacing(path) as draft:
            draft.write_bytes(b"\n".join([*held, *missing, b""]))


def _start_git(folder: Path) -> None:
    """Give DVC the git repository that it expects or, where there is no git, tell it to do without."""
    git = shutil.which("git")
    if not (folder / ".git").exists() and not (
        git and subprocess.run([git, "init", "-q"], cwd=folder, check=False).returncode == 0
    ):
        _write_new(folder / ".dvc/config.local", "[core]\n    no_scm = true\n")
