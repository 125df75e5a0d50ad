"""Runs the program named by GRIDWOLF_BIN."""

import json
import os
import subprocess


def run(*arguments):
    command = [os.environ["GRIDWOLF_BIN"], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def run_json(*arguments):
    finished = run(*arguments, "--json")
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)
