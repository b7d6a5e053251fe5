#!/usr/bin/env bash
# Usage: test-debian.sh SUITE [PYTEST_ARGUMENT...]
# Runs `make test` on a copy of the working tree, in a chroot of a Debian suite such as trixie.
# The chroot is kept in BISBM_ROOTS for the next run. Needs root.
source "$(dirname "$0")/common.sh"
[[ ${1:-} =~ ^[a-z]+$ ]] || fail "Name a Debian suite, such as trixie or sid."
((EUID == 0)) || exec sudo --preserve-env scripts/test-debian.sh "$@"
suite=$1
shift
root=${BISBM_ROOTS:-/var/tmp/bisbm-gt-roots}/$suite
CERTIFICATES=/etc/ssl/host-certificates.crt
environment=(PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive)

# The mounts live in a private namespace and end with the command. None shows a folder of the host.
in_root() {
    unshare --mount --propagation private --pid --kill-child \
        env -i "${environment[@]}" chroot "$root" bash -ec '
            mount -t proc proc /proc
            mount -t tmpfs tmpfs /dev/shm
            mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts
            "$@"; exit' - "$@" # bash stays as process 1, which signals do not reach
}

is_complete() {
    local states
    states=$(chroot "$root" dpkg-query -Wf '${db:Status-Status}\n' "${DEBIAN_PACKAGES[@]}" \
        2>/dev/null) && [[ $(sort -u <<<"$states") == installed && -z $(chroot "$root" dpkg --audit) ]]
}

make_root() {
    say "Making a Debian $suite chroot in $root"
    need_command debootstrap
    rm -rf --one-file-system "$root"
    unshare --mount --propagation private \
        debootstrap --variant=minbase "$suite" "$root" >"$root.log" || fail "See $root.log."
    in_root apt-get install -qq --yes --no-install-recommends "${DEBIAN_PACKAGES[@]}" \
        >>"$root.log" || fail "See $root.log."
}

# Hands on the host's proxies and thread settings, and how its pip reaches and trusts an index.
inherit_settings() {
    local name value bundle=/etc/ssl/certs/ca-certificates.crt
    for name in $(compgen -e | grep -iE '^(OMP_.*|OPENBLAS_.*|.*_proxy|CI)$'); do
        environment+=("$name=${!name}")
    done
    while IFS='=' read -r name value; do
        name=${name##*.} value=${value//\'/}
        case $name in
            cert) bundle=$value ;;
            index-url | extra-index-url | trusted-host | proxy | timeout | default-timeout)
                name=${name//-/_}
                [[ $value == *file:* ]] || environment+=("PIP_${name^^}=$value") ;;
        esac
    done < <(python3 -m pip config list 2>/dev/null | sort --reverse) # variables last: they win
    host_bundle=$bundle
}

mkdir -p "$(dirname "$root")"
exec 9>"$root.lock"
flock 9
inherit_settings
is_complete || make_root
cp --dereference --remove-destination /etc/resolv.conf /etc/hosts "$root/etc/"
if [[ -f $host_bundle ]]; then
    install -D -m 644 "$host_bundle" "$root$CERTIFICATES"
    environment+=("PIP_CERT=$CERTIFICATES")
fi

copy_sources "$root/src/bisbm-gt"
rm -rf "$root/src/shared"
if [[ -d ../shared/data ]]; then
    mkdir "$root/src/shared"
    cp -RL ../shared/data "$root/src/shared/"
fi
say "Testing on Debian $suite, graph-tool $(chroot "$root" dpkg-query -Wf '${Version}' python3-graph-tool)"
in_root make --no-print-directory -C /src/bisbm-gt test ARGS="${*@Q}"
