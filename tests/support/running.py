"""Running commands in a project."""

import json
import os
import shutil
import subprocess
import sysconfig

AUTHOR = {
    f"GIT_{role}_{key}": value
    for role in ("AUTHOR", "COMMITTER")
    for key, value in (("NAME", "test"), ("EMAIL", "test@example.org"))
}


def run(folder, *command, status=0, **variables):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    dvc = {"DVC_SITE_CACHE_DIR": str(folder.parent / "site"), "DVC_NO_ANALYTICS": "1"}
    env = os.environ | AUTHOR | dvc | {"PATH": path, **variables}
    command = [shutil.which(command[0], path=path), *map(str, command[1:])]
    done = subprocess.run(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def record(folder, city, name):
    return json.loads((folder / "data/build" / city / name).read_bytes())
