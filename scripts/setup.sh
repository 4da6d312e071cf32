# Sourced by the other scripts. Gives them QGIS, a venv on QGIS's own Python, and a
# throwaway QGIS profile, on Debian or Ubuntu.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${EDGESMOOTH_VENV:-$root/.venv}

need_packages() {
    local missing=() package sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -eq 0 ] && return
    [ "$(id -u)" -eq 0 ] || sudo=(sudo)
    echo "Installing with apt: ${missing[*]}"
    "${sudo[@]}" apt-get update -qq || echo "Some package lists did not update; trying anyway."
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

need_requirements() {
    local list=$root/$1 stamp=$venv/installed-${1//\//-}
    cmp -s "$list" "$stamp" && return
    echo "Installing with pip into $venv: $(grep -v '^#' "$list" | tr '\n' ' ')"
    # QGIS and GDAL are built against the system's NumPy, so pip must not replace it.
    /usr/bin/python3 -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$venv/keep.txt"
    python -m pip install -q -c "$venv/keep.txt" -r "$list"
    cp "$list" "$stamp"
}

need_packages qgis python3-qgis python3-gdal python3-numpy python3-scipy python3-matplotlib \
    python3-venv git xvfb xauth fonts-dejavu-core
if [ ! -x "$venv/bin/python" ]; then
    echo "Creating a virtual environment in $venv"
    /usr/bin/python3 -m venv --system-site-packages "$venv"
fi

# The checkout is the package, whatever its folder is called.
mkdir -p "$venv/plugins"
ln -sfn "$root" "$venv/plugins/edgesmooth"
export PATH=$venv/bin:$PATH
export PYTHONPATH=$venv/plugins:/usr/share/qgis/python/plugins
export QGIS_CUSTOM_CONFIG_PATH=$venv/qgis-profile
export QT_QPA_PLATFORM=offscreen
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-$venv/runtime}
mkdir -p -m 700 "$XDG_RUNTIME_DIR"
