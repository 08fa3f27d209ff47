# shellcheck shell=bash
# Installing and building, for the scripts beside this folder. They run from the top of the tree.

cores=$(nproc)

# is_installed PACKAGE[|PACKAGE]...
is_installed() {
    local names
    IFS='|' read -ra names <<<"$1"
    [[ " $(dpkg-query -W -f '${db:Status-Status} ' "${names[@]}" 2>/dev/null)" == *" installed "* ]]
}

# install_packages USE...: installs what scripts/lib/packages lists for these uses, if missing.
install_packages() {
    local package uses use missing=() sudo=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian: install the equivalents of scripts/lib/packages yourself." >&2
        return
    fi
    while read -r package uses; do
        for use; do
            [[ $package != '#'* && " $uses " == *" $use "* ]] || continue
            is_installed "$package" || missing+=("${package%%|*}")
            break
        done
    done <scripts/lib/packages
    ((${#missing[@]})) || return 0

    ((EUID == 0)) || sudo=(sudo)
    echo "Installing with ${sudo[*]:+sudo }apt-get: ${missing[*]}" >&2
    "${sudo[@]}" scripts/lib/install "${missing[@]}" >&2
}

# Sets `sources` to a tree with a configure script, and `builds` to the folder to build it in.
prepare_sources() {
    sources=$PWD
    builds=$PWD/build
    if [[ -e config.status ]]; then
        # Automake refuses to build elsewhere from a tree that is configured in place.
        builds=$PWD/build/copy
        sources=$builds/sources
        rm -rf "$sources"
        mkdir -p "$sources"
        tar -c --exclude={./build,./.git,./Makefile,./config.status,./config.h,./stamp-h1} \
            --exclude={./inkling,.deps,.dirstamp,'*.[oa]','*.so','*_test','*_test.log','*.trs'} . |
            tar -x -C "$sources"
    fi
    [[ -x $sources/configure ]] || autoreconf -i "$sources" 2>&1 | sed '/: installing /d' >&2
}

# configure_once NAME [OPTION]...: configures $builds/NAME, unless that has been done.
configure_once() {
    local folder=$builds/$1
    shift
    mkdir -p "$folder"
    (
        flock 9
        [[ -e $folder/Makefile ]] || (cd "$folder" && "$sources/configure" -q "$@")
    ) 9>"$folder.lock"
}

# make_in NAME [ARGUMENT]...: waits for any other make in that folder.
make_in() {
    flock -o "$builds/$1.lock" make -s -j"$cores" --no-print-directory -C "$builds/$1" "${@:2}"
}

# with_fixed_addresses COMMAND...: the sanitizers of Debian 12 can fail to start under kernels that
# randomize addresses more widely than its own. A container may forbid turning that off.
with_fixed_addresses() {
    if setarch -R true 2>/dev/null; then
        setarch -R "$@"
    else
        "$@"
    fi
}
