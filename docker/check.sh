#!/usr/bin/env bash
# Builds the image, trades against it, stops it with SIGTERM, and starts it again on the same data.
# With no Docker engine it needs root, debootstrap and buildah, and makes its own Debian base.
#   PYTHON         a Python that can import longlife.testkit
#   INSTALL_FROM   `dist` for the wheel that `make dist` built, in place of compiling
#   BASE_IMAGE     Docker only: another base
#   DEBIAN_SUITE, DEBIAN_MIRROR, CA_BUNDLE    buildah only
#   CHECK_DIR      buildah only: a work folder to keep, so that the base is made once
set -euo pipefail
cd "$(dirname "$0")/.."
PYTHON=${PYTHON:-python3}
LONGLIFE_ADMIN_TOKEN=$("$PYTHON" -c 'import secrets; print(secrets.token_hex(16))')
export LONGLIFE_ADMIN_TOKEN
image=longlife-check
build_options=(--build-arg "INSTALL_FROM=${INSTALL_FROM:-source}" --tag "$image")
inspection='test "$(id -u)" != 0 && ! command -v gcc && ! command -v cc'

await() {
    for _ in $(seq 300); do "$@" 2>/dev/null && return; sleep 0.2; done
    echo "Gave up waiting for: $*" >&2
    return 1
}

with_docker() {
    docker build ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} "${build_options[@]}" .
    docker run --rm --entrypoint sh $image -c "$inspection"
    container=$(docker create -e LONGLIFE_ADMIN_TOKEN \
        -p 127.0.0.1::8080 -p 127.0.0.1::9001 -p 127.0.0.1::9003 -p 127.0.0.1::9100 $image)
    trap 'docker rm --force --volumes "$container" >/dev/null' EXIT
    outside() { docker port "$container" "$1" | sed 's/.*://'; }
    healthy() { test "$(docker inspect --format '{{.State.Health.Status}}' "$container")" = healthy; }
    for step in trade recovered; do
        docker start "$container" >/dev/null
        await healthy
        "$PYTHON" docker/trade.py $step "http://127.0.0.1:$(outside 8080)" \
            "9001=$(outside 9001)" "9003=$(outside 9003)" "9100=$(outside 9100)"
        docker stop "$container" >/dev/null
        test "$(docker inspect --format '{{.State.ExitCode}}' "$container")" = 0
    done
}

with_buildah() {
    work=${CHECK_DIR:-$(mktemp -d)}
    server=
    trap 'test -z "$server" || kill "$server"; test -n "${CHECK_DIR:-}" || rm -rf --one-file-system "$work"' EXIT
    export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker # the OCI format has no HEALTHCHECK
    b() { buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs "$@"; }

    if ! b inspect --type image localhost/longlife-base >/dev/null 2>&1; then
        debootstrap --variant=minbase --include=python3,python3-venv \
            "${DEBIAN_SUITE:-bookworm}" "$work/debian" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
        base=$(b from scratch)
        b add "$base" "$work/debian" /
        b commit --rm "$base" localhost/longlife-base
    fi
    bundle=/etc/ssl/certs/ca-certificates.crt
    b bud --pull-never --build-arg BASE_IMAGE=localhost/longlife-base "${build_options[@]}" \
        --volume "${CA_BUNDLE:-${SSL_CERT_FILE:-$bundle}}:$bundle:ro" .

    container=$(b from --pull-never localhost/$image)
    # Given both a declared volume and a mount on its path, buildah picks one at random for each run.
    b config --volume /data- "$container"
    setting() {
        b inspect --type image localhost/$image | "$PYTHON" -c \
            "import json, sys; print(*json.load(sys.stdin)['Docker']['config']$1, sep='\n')"
    }
    mapfile -t entrypoint < <(setting "['Entrypoint']")
    mapfile -t healthcheck < <(setting "['Healthcheck']['Test'][1:]")
    b run "$container" -- sh -c "$inspection"

    # This shares the host's network, so the server gets loopback and free ports.
    mounts=$(mktemp -d -p "$work")
    install -d -o 10001 "$mounts/data" "$mounts/run"
    b run "$container" -- longlife config | sed -E 's/^port = [0-9]+/port = 0/' >"$mounts/longlife.toml"
    inside() {
        b run --env "LONGLIFE_ADMIN_TOKEN=$LONGLIFE_ADMIN_TOKEN" -v "$mounts/data:/data" \
            -v "$mounts/run:/run/longlife" -v "$mounts/longlife.toml:/etc/longlife/longlife.toml:ro" "$container" -- "$@"
    }
    ready() { "$PYTHON" -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1" <"$mounts/run/ready.json"; }
    for step in trade recovered; do
        inside "${entrypoint[@]}" --host 127.0.0.1 &
        runner=$!
        await test -e "$mounts/run/ready.json"
        server=$(ready pid)
        inside "${healthcheck[@]}"
        "$PYTHON" docker/trade.py $step "http://127.0.0.1:$(ready admin)"
        kill -TERM "$server"
        server=
        wait $runner
    done
    if inside "${healthcheck[@]}" 2>/dev/null; then
        echo "The health check passed with no server running." >&2
        exit 1
    fi
}

if docker info >/dev/null 2>&1; then with_docker; else with_buildah; fi
echo "The image builds, trades, stops cleanly and recovers its data."
