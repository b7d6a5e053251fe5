#!/usr/bin/env bash
# Usage: test-sanitized.sh [PYTEST_ARGUMENT...]
# Runs the suite on kernels built with bounds checks and AddressSanitizer, in a copy of the
# working tree under build/. Needs Linux, GCC and .venv.
source "$(dirname "$0")/common.sh"
python=$PWD/.venv/bin/python
copy=$PWD/build/sanitized/bisbm-gt

copy_sources "$copy"
ln -sfn "$PWD/../shared" "$copy/../shared"
cd "$copy"
say "Building the kernels with bounds checks and AddressSanitizer"
BISBM_SANITIZE=1 CC=gcc "$python" setup.py --quiet build_ext --inplace 2>&1 |
    sed '/^performance hint/d' # these only say that the checks are on

export PYTHONPATH=$copy PYTHONMALLOC=malloc
# Python frees little at exit, so leak reports would be noise.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
# The sanitizer must load first, and needs the C++ runtime by then to see graph-tool's exceptions.
preload="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
# Without --capture=sys, pytest would swallow the sanitizer's report. A bounds check that fails in
# a noexcept function cannot raise, and would otherwise only warn.
# A process with capped memory cannot start under the sanitizer.
LD_PRELOAD=$preload exec "$python" -m pytest --capture=sys \
    --deselect tests/io/test_read_fuzzing_tables.py::test_any_table_is_read_or_refused \
    -W error::pytest.PytestUnraisableExceptionWarning "$@"
