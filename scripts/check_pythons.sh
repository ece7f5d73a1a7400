#!/usr/bin/env bash
# Installs the built wheel on each Python that endec promises, away from the checkout, and runs
# there the tests that touch outside libraries. Name legs to run only those: 3.13-newest.
set -euo pipefail
cd "$(dirname "$0")/.."
project=$PWD
[ $# != 0 ] || set -- 3.11-lowest 3.12-pinned 3.12-newest 3.13-newest 3.13-pinned
uv=${UV:-$project/.venv/bin/uv}
extras=(--extra gpio --extra snmp)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export OPENBLAS_NUM_THREADS=1 UV_SYSTEM_CERTS=1

library_tests=(
    tests/audio/test_{reader,recordings,streams}.py
    tests/cap/test_{bad_input,certificates_page,fetch,real_messages,signatures,source}.py
    tests/cli/test_{decode,encode}.py
    tests/console/test_{every_route,signing_in}.py
    tests/logbook/test_exports.py
    tests/plant/test_{metrics,notices}.py
    tests/promises/test_stored_data.py
    -m "not realtime"
    -k "engineer-session or not test_a_role_gets" # one role reaches every page
)

# Prints the path of that version: this machine's own, or else one that is fetched.
python_for() {
    local candidate fetched=${XDG_CACHE_HOME:-$HOME/.cache}/endec/python$1
    for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python \
        "$fetched/bin/python"; do
        "$candidate" -c 'import sqlite3, ssl, sys; print(sys.executable)' 2>/dev/null && return
    done
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$fetched" --channel conda-forge "python=$1" >&2
        echo "$fetched/bin/python"
    else
        "$uv" python install --no-bin "$1" >&2
        "$uv" python find --managed-python "$1"
    fi
}

install() {
    local home=$work/$1 limits=() interpreter
    interpreter=$(python_for "${1%-*}")
    "$uv" venv --quiet --python "$interpreter" "$home"
    local into=(--quiet --python "$home/bin/python")
    case ${1#*-} in
    pinned) limits=(--constraint constraints.txt) ;;
    newest) ;;
    lowest)
        "$uv" pip compile "${into[@]}" "${extras[@]}" --resolution lowest-direct --no-annotate \
            pyproject.toml | grep -ivE '^(typing.extensions|packaging|h11|anyio|idna)==' \
            >"$home/lowest.txt" # those few are the test tools' to choose
        limits=(--constraint "$home/lowest.txt")
        ;;
    *) echo "There is no leg $1: a leg ends in -pinned, -newest or -lowest." >&2 && exit 2 ;;
    esac
    "$uv" pip install "${into[@]}" "${limits[@]}" --compile-bytecode \
        "$(echo "$work"/dist/*.whl)[gpio,snmp,test]"
    "$uv" pip freeze "${into[@]:1}" 2>/dev/null | tr '\n' ' ' | fold -s -w 100
    echo
}

# The copy of the tests has no source beside it, so only the wheel can be imported.
check() { (cd "$work/copy" && "$work/$1/bin/python" -m pytest -q -p no:cacheprovider "${@:2}"); }

"$uv" build --quiet --python "$(python_for 3.11)" --out-dir "$work/dist"
mkdir "$work/copy"
cp -r tests docs pyproject.toml "$work/copy"
[ ! -d ../shared ] || ln -s "$project/../shared" "$work/shared"

failed=()
for leg; do
    printf '\n== %s (%d s so far)\n' "$leg" $SECONDS
    install "$leg"
    # Three at a time on two cores, since many of them wait for a server.
    check "$leg" -n 3 --dist worksteal "${library_tests[@]}" || failed+=("$leg")
done

# The first leg of each Python goes on air. That is in real time, so nothing busy runs beside it.
declare -A on_air=() running=()
for leg; do on_air[${leg%-*}]=${on_air[${leg%-*}]:-$leg}; done
for leg in "${on_air[@]}"; do
    check "$leg" tests/end_to_end/test_stream_and_cap.py >"$work/$leg.txt" 2>&1 &
    running[$leg]=$!
done
for leg in "${on_air[@]}"; do
    wait "${running[$leg]}" || failed+=("$leg on air")
    printf '\n== %s on air (%d s so far)\n' "$leg" $SECONDS
    cat "$work/$leg.txt"
done

[ ${#failed[@]} = 0 ] || { printf 'Failed: %s\n' "${failed[@]}" >&2 && exit 1; }
