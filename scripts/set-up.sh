# shellcheck shell=sh
# Functions that install what a new machine lacks. Sourced by the other scripts.

say() { echo "$*" >&2; }
fail() { say "error: $*"; exit 1; }
has() { command -v "$1" >/dev/null 2>&1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        say "There is no sudo. Run this as root: $*"
        return 1
    fi
}

apt_install() {
    # One unreachable source fails the update, though the packages may be there.
    as_root apt-get update || true
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@"
}

need_cargo() {
    has cargo || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    has cargo || fail "cargo was not found; install Rust with rustup"
}

has_vulkan_loader() {
    PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null | grep -q 'libvulkan\.so\.1' ||
        has_file_in "${LD_LIBRARY_PATH:-}:/usr/lib:/usr/lib64" 'libvulkan.so.1'
}

# A driver is a manifest in one of the folders that the loader searches, or one that the user names.
has_vulkan_driver() {
    [ -n "${VK_DRIVER_FILES:-}${VK_ICD_FILENAMES:-}${VK_ADD_DRIVER_FILES:-}" ] && return
    own="${XDG_CONFIG_HOME:-$HOME/.config}:${XDG_DATA_HOME:-$HOME/.local/share}"
    system="${XDG_CONFIG_DIRS:-/etc/xdg}:/etc:${XDG_DATA_DIRS:-/usr/local/share:/usr/share}"
    has_file_in "$own:$system" 'vulkan/icd.d/*.json'
}

# has_file_in FOLDER:FOLDER:... PATTERN
has_file_in() (
    IFS=:
    for folder in $1; do
        for file in "$folder"/$2; do
            [ -e "$file" ] && return
        done
    done
    return 1
)

install_vulkan() {
    if has apt-get; then
        apt_install libvulkan1 mesa-vulkan-drivers
    elif has dnf; then
        as_root dnf install -y vulkan-loader mesa-vulkan-drivers
    elif has pacman; then
        as_root pacman -S --needed --noconfirm vulkan-icd-loader vulkan-swrast vulkan-intel vulkan-radeon
    elif has zypper; then
        as_root zypper --non-interactive install libvulkan1 libvulkan_lvp libvulkan_intel libvulkan_radeon
    else
        return 1
    fi
}

# macOS and Windows bring their own graphics drivers.
need_gpu_driver() {
    [ "$(uname -s)" = Linux ] || return 0
    has_vulkan_loader && has_vulkan_driver && return
    say "No Vulkan driver was found. Installing the Vulkan loader and Mesa's drivers, which also work without a GPU."
    install_vulkan >&2 || fail "could not install them; install your distribution's Vulkan loader and Mesa Vulkan drivers"
}

python_of() {
    if [ -d "$1/Scripts" ]; then echo "$1/Scripts/python"; else echo "$1/bin/python"; fi
}

# need_venv FOLDER REQUIREMENTS: a Python environment, set up again only when the requirements change.
need_venv() {
    cmp -s "$2" "$1/requirements.txt" && "$(python_of "$1")" -c '' 2>/dev/null && return
    say "Setting up Python packages in $1."
    if ! python3 -c 'import ensurepip, venv' 2>/dev/null; then
        has apt-get || fail "Python 3 with its venv module was not found; install it"
        apt_install python3-venv >&2
    fi
    python3 -m venv --clear "$1"
    "$(python_of "$1")" -m pip install --quiet --disable-pip-version-check -r "$2" >&2
    cp "$2" "$1/requirements.txt"
}

test_venv=target/test-venv

# The RealSense SDK and Open3D load these libraries, even with no camera and no window.
need_python_tests() {
    need_venv "$test_venv" bindings/python/tests/requirements.txt
    has dpkg || return 0
    dpkg -s libusb-1.0-0 libgl1 libegl1 libgomp1 >/dev/null 2>&1 || apt_install libusb-1.0-0 libgl1 libegl1 libgomp1 >&2
}

wasm_rust=$PWD/target/wasm-rust

# Where rustup cannot add Rust's library for wasm, a toolchain from conda-forge serves.
need_wasm_target() {
    [ -d "$(rustc --print target-libdir --target wasm32-unknown-unknown)" ] || [ -x "$wasm_rust/bin/cargo" ] && return
    rustup target add wasm32-unknown-unknown && return
    has micromamba || fail "Rust cannot build for the web; run: rustup target add wasm32-unknown-unknown"
    micromamba create --quiet --yes --prefix "$wasm_rust" --channel conda-forge --no-deps rust=1.96.0 \
        "rust-std-$(rustc -vV | sed -n 's/^host: //p')=1.96.0" rust-std-wasm32-unknown-unknown=1.96.0 >&2
}

# wasm_cargo COMMAND ARGUMENTS
wasm_cargo() (
    command=$1 && shift
    PATH=$wasm_rust/bin:$PATH cargo "$command" --locked --package depthfuse-web --lib --target wasm32-unknown-unknown --profile web "$@"
)

need_web_tools() {
    has npm || fail "npm was not found; install Node.js 20 or later"
    [ bindings/web/node_modules -nt bindings/web/package-lock.json ] || npm ci --prefix bindings/web --no-audit --no-fund >&2
}

need_chromium() {
    [ -n "${CHROMIUM:-}" ] || has chromium || apt_install chromium >&2
}
