#!/usr/bin/env bash
# Installs the package in three ways, each in a plain environment with NumPy 2 and no graph-tool,
# and tries it there from outside the checkout. The git install takes HEAD. Needs .venv.
source "$(dirname "$0")/common.sh"
need_command git
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
copy_sources "$scratch/folder"
cd "$scratch"

check_install() {
    say "pip install $1"
    "$checkout/.venv/bin/python" -m venv --clear plain
    plain/bin/pip install -qq --no-compile 'numpy>=2' "$1"
    plain/bin/python -I "$checkout/scripts/check_install.py" "$checkout"
}

say "Building the sdist, and a wheel from it"
"$checkout/.venv/bin/python" -m venv builder
builder/bin/pip install -qq build
builder/bin/python -m build --outdir dist folder >build.log 2>&1 || { cat build.log; exit 1; }

check_install "$scratch"/dist/*.whl
check_install "$scratch/folder"
check_install "git+file://$checkout"
