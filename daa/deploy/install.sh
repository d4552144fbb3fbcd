#!/bin/sh
# Installs this bundle and starts its agents. Run it as root, and again after each new `daa deploy`:
# it restarts only the agents whose settings have changed, and removes those that are gone.
#
#   --replace-keys   accept a secret key that differs from the installed one
#   DESTDIR=folder   copy the files under that folder, and start nothing
set -eu
cd "$(dirname "$0")"
etc=${DESTDIR:-}/etc/daa
units=${DESTDIR:-}/etc/systemd/system

fail() { echo "install.sh: $*" >&2; exit 2; }
control() { [ -n "${DESTDIR:-}" ] || systemctl "$@"; }

case "$*" in "" | --replace-keys) ;; *) fail "the only option is --replace-keys" ;; esac
if [ -z "${DESTDIR:-}" ]; then
    (PATH=/opt/daa/bin:/usr/local/bin:/usr/bin:/bin; command -v daa >/dev/null) ||
        fail "install daa first, in a virtual environment at /opt/daa"
fi
for key in etc/*.key; do
    installed=$etc/${key#etc/}
    if [ $# -eq 0 ] && [ -f "$key" ] && [ -f "$installed" ] && ! cmp -s "$key" "$installed"; then
        fail "$installed is another key; to replace it, pass --replace-keys"
    fi
done

install -d -m 755 "$etc" "$units"
for file in etc/*; do
    case $file in *.key) mode=600 ;; *) mode=644 ;; esac
    # Renamed into place, because a running agent may be reading its allow-list.
    install -m $mode "$file" "$etc/.new"
    mv "$etc/.new" "$etc/${file#etc/}"
done

for installed in "$units"/daa-*.service; do
    unit=${installed##*/}
    if [ ! -f "units/$unit" ] && grep -qs '^# Written by `daa deploy`' "$installed"; then
        control disable --now "$unit"
        name=${unit#daa-}
        rm -f "$installed" "$etc/${name%.service}".toml "$etc/${name%.service}".peers
        echo "removed $unit"
    fi
done

all= changed=
for file in units/*; do
    unit=${file#units/}
    all="$all $unit"
    if ! cmp -s "$file" "$units/$unit"; then
        install -m 644 "$file" "$units/$unit"
        changed="$changed $unit"
        echo "installed $unit"
    fi
done
control daemon-reload
# Unit names have no spaces, so the lists are split on purpose.
[ -z "$changed" ] || control try-restart $changed
control enable --now $all
