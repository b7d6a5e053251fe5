#!/usr/bin/env bash
# Usage: set-up.sh [EXTRA]
# Makes .venv on a Python that has graph-tool, installs the package there and builds its kernels.
# Each step is skipped when it is up to date.
source "$(dirname "$0")/common.sh"
extra=${1:-}

has_graph_tool() {
    "$1" -c 'import sys, graph_tool.draw; sys.exit(sys.version_info < (3, 11))' &>/dev/null
}

find_python() {
    local candidate
    while read -r candidate; do
        has_graph_tool "$candidate" && echo "$candidate" && return
    done < <(type -aP python3 python /usr/bin/python3)
    return 1
}

choose_python() {
    if ! python=$(find_python); then
        say "Found no Python 3.11 or later that imports graph-tool"
        grep -qsE '^ID(_LIKE)?=.*(debian|ubuntu)' /etc/os-release || fail "Get it from conda-forge:
    conda env create -f conda-env.yml && conda activate bisbm-gt
and run this again. Or do without graph-tool: pip install ."
        python=/usr/bin/python3
    fi
    if [[ $(realpath "$python") == /usr/bin/* ]] && command -v apt-get >/dev/null; then
        # graph-tool does without PyGObject, but fails to import where that lacks GTK.
        is_installed python3-gi && DEBIAN_PACKAGES+=(gir1.2-gtk-3.0 python3-gi-cairo)
        apt_install "${DEBIAN_PACKAGES[@]}"
        has_graph_tool "$python" || fail "$python is older than 3.11 or cannot import graph_tool.
Use conda instead: conda env create -f conda-env.yml && conda activate bisbm-gt"
    fi
}

# graph-tool is compiled against the packages beside it, so pip must leave those as they are.
print_pins() {
    .venv/bin/python -I - <<'PYTHON'
import site, sys
from importlib.metadata import distributions

outside = [path for path in sys.path if path not in site.getsitepackages([sys.prefix])]
for name in ("numpy", "scipy", "matplotlib"):
    if found := next(iter(distributions(name=name, path=outside)), None):
        print(f"{name}=={found.version}")
PYTHON
}

wanted=$(pwd && cat pyproject.toml) # an editable install holds the checkout's path
stamp=.venv/installed-${extra:-plain}
if [[ $(cat "$stamp" 2>/dev/null) != "$wanted" ]] || ! has_graph_tool .venv/bin/python; then
    choose_python
    if ! has_graph_tool .venv/bin/python || [[ ! -x .venv/bin/pip ]]; then
        say "Making .venv on $python"
        "$python" -m venv --clear --system-site-packages .venv
    fi
    say "Installing the package and compiling its kernels"
    print_pins >.venv/constraints.txt
    .venv/bin/python -m pip install -qq --constraint .venv/constraints.txt \
        'setuptools>=68' 'Cython>=3.0' --editable ".${extra:+[$extra]}"
    echo "$wanted" | tee "$stamp" >.venv/installed-plain
fi
.venv/bin/python setup.py --quiet build_ext --inplace
