# shellcheck shell=bash
# Sourced by the other scripts: builds their Python environments on demand.
#
#   suite            the linters and tests/, on the oldest supported Home Assistant
#   real             the current Home Assistant with its frontend
#   newest-pymodbus  a folder to put on PYTHONPATH over the suite
#
# There are two Home Assistants because the pytest plugin pins the older one.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The tests start dozens of processes, and each would compile all that it imports.
unset PYTHONDONTWRITEBYTECODE

ENVIRONMENTS="$PWD/.environments"
UV="$ENVIRONMENTS/installer/bin/uv"

is_python_314() {
    "$1" -c 'import sys; sys.exit(not (3, 14, 2) <= sys.version_info < (3, 15))' 2>/dev/null
}

find_python() {
    local candidate own="$ENVIRONMENTS/python"
    for candidate in "$own/bin/python" python3.14 python3; do
        if is_python_314 "$candidate"; then
            command -v "$candidate"
            return
        fi
    done
    for candidate in micromamba conda; do
        if command -v "$candidate" >/dev/null; then
            rm -rf "$own"
            if "$candidate" create --yes --quiet --prefix "$own" \
                --override-channels --channel conda-forge 'python>=3.14.2,<3.15' >&2; then
                echo "$own/bin/python"
                return
            fi
        fi
    done
    if command -v uv >/dev/null && uv python install --no-bin '>=3.14.2,<3.15' >&2; then
        uv python find --system --no-project '>=3.14.2,<3.15'
        return
    fi
    echo "Python 3.14.2 or a later 3.14 is needed. Install it, or micromamba, conda or uv." >&2
    return 1
}

uv_install() {
    "$UV" --system-certs --quiet pip install "$@"
}

build_installer() {
    local python
    python="$(find_python)"
    "$python" -m venv "$1"
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check uv==0.13.8
}

new_venv() {
    "$UV" --quiet venv --no-project --python "$ENVIRONMENTS/installer/bin/python" "$1"
}

build_suite() {
    new_venv "$1"
    uv_install --python "$1" -r requirements/suite.txt
}

build_real() {
    new_venv "$1"
    uv_install --python "$1" -r requirements/home-assistant.txt
    uv_install --python "$1" -r requirements/home-assistant.txt -r requirements/real.txt \
        -c "$1/lib/python3.14/site-packages/homeassistant/package_constraints.txt"
}

build_newest_pymodbus() {
    uv_install --python "$ENVIRONMENTS/installer" --target "$1" --no-deps \
        -r requirements/newest-pymodbus.txt
}

# Builds an environment, unless it was built in this place from the same lists.
refresh() {
    local name="$1" folder="$ENVIRONMENTS/$1" stamp
    shift
    stamp="$({ echo "$folder"; cat /dev/null "$@"; } | cksum)"
    if [[ "$(cat "$folder/.stamp" 2>/dev/null)" == "$stamp" ]]; then
        # A link to a Python that has since been removed calls for a rebuild.
        [[ -L "$folder/bin/python" && ! -e "$folder/bin/python" ]] || return 0
    fi
    echo "Setting up the $name environment..." >&2
    rm -rf "$folder"
    "build_${name//-/_}" "$folder"
    # Written last, so that an interrupted build is done again.
    echo "$stamp" >"$folder/.stamp"
}

need_environment() {
    mkdir -p "$ENVIRONMENTS"
    (
        # A second run waits here, then finds the work done.
        if command -v flock >/dev/null; then
            flock 9
        else
            perl -e 'open(my $lock, ">&=", 9) or die $!; flock($lock, 2) or die $!'
        fi
        refresh installer
        case "$1" in
            real) refresh real requirements/home-assistant.txt requirements/real.txt ;;
            *) refresh "$1" "requirements/$1.txt" ;;
        esac
    ) 9>"$ENVIRONMENTS/.lock"
}

# Installs the Debian packages named like the programs that are missing.
need_programs() {
    local program missing=() as_root=()
    for program in "$@"; do
        command -v "$program" >/dev/null || missing+=("$program")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo -n)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive
        apt-get -qq -o DPkg::Lock::Timeout=300)
    if command -v apt-get >/dev/null; then
        echo "Installing ${missing[*]}..." >&2
        # One stale source fails the update, though the install may still work.
        "${apt[@]}" update || true
        "${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >/dev/null && return
    fi
    echo "Please install: ${missing[*]} (on Debian: sudo apt-get install ${missing[*]})" >&2
    return 1
}

# The linter, the formatter and the type checker of the pages, in node_modules.
need_javascript() {
    need_programs npm
    cmp -s package.json node_modules/.stamp && return
    echo "Setting up the JavaScript tools..." >&2
    npm install --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel=error
    cp package.json node_modules/.stamp
}

need_browser() {
    [[ -n "${CHROMIUM:-}" ]] || need_programs chromium
}

# Runs a command in a network namespace that has only loopback, where the system
# allows one: whatever its flags, Chromium probes for a route to the internet.
exec_on_loopback() {
    local isolate=(unshare --net)
    ((EUID == 0)) || isolate+=(--map-root-user)
    isolate+=("$ENVIRONMENTS/real/bin/python" -m devtools.loopback)
    if "${isolate[@]}" true 2>/dev/null; then
        exec "${isolate[@]}" "$@"
    fi
    exec "$@"
}
