#!/usr/bin/env bash
# Installs the last commit as a wheel without gurobipy and from a git URL with it, and solves elsewhere.
set -euo pipefail
repository="$(cd "$(dirname "$0")/.." && pwd)"
work="$(mktemp -d)"
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
cd "$work"

solves_with() {
    "$1/bin/netdesign" generate risk-pooling "$1-problem"
    "$1/bin/netdesign" solve "$1-problem" --solver column-generation --out "$1-out" | grep "with $2"
    test -s "$1-out/map.png" -a -s "$1-out/report.html"
    "$1/bin/netdesign" init two-echelon "$1-template"
    "$1/bin/netdesign" generate location-transport "$1-depots"
}

"${PYTHON:-python3}" -m venv wheel
wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist "git+file://$repository"
wheel/bin/pip install --quiet dist/*.whl
grep -rq "LESSER GENERAL PUBLIC" wheel/lib/*/site-packages/netdesign-*.dist-info/licenses
chmod -R a-w wheel
solves_with wheel highs

"${PYTHON:-python3}" -m venv url
url/bin/pip install --quiet "git+file://$repository" gurobipy
solves_with url gurobi
echo "both installs solve"
