#!/usr/bin/env bash
# Runs the tests that lean most on other libraries, with the oldest version of each that pyproject.toml allows.
# Usage: scripts/check-least-versions.sh PYTHON FOLDER, where PYTHON has cryptrod and pytest, and FOLDER is for the copies.
set -euo pipefail
cd "$(dirname "$0")/.."

mapfile -t least < <("$1" -c '
import tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["fit"]:
    print(requirement.replace(">=", "=="))')

if [[ ! -e $2/installed || $(<"$2/installed") != "${least[*]}" ]]; then
    "$1" -m pip install --quiet --disable-pip-version-check --no-compile --upgrade --target "$2" "${least[@]}"
    echo "${least[*]}" >"$2/installed"
fi
PYTHONPATH=$(realpath "$2")${PYTHONPATH:+:$PYTHONPATH} MPLBACKEND=Agg "$1" -m pytest --quiet --disable-warnings \
    python/tests/test_{results,stores,sensitivity,fitting_values}.py \
    -k "(being_saved and zarr) or second_sweep or known_indices or bar_chart or two_modes or two_conditions"
