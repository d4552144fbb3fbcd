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
path=/opt/daa/bin:/usr/local/bin:/usr/bin:/bin
if [ -n "${DESTDIR:-}" ]; then
    daa=$DESTDIR/opt/daa/bin/daa
else
    daa=$(PATH=$path; command -v daa) || fail "install daa first, in a virtual environment at /opt/daa"
fi

# The units hide the home folders, which is where uv and pyenv keep their Pythons.
python=$(dirname "$(readlink -f "$daa" || echo "$daa")")/python3
if [ -x "$python" ]; then
    hidden=$("$python" -I -c 'import os, sys
print(*map(os.path.realpath, (sys.executable, sys.base_prefix)), sep="\n")' |
        grep -E '^(/var)?/(home|root|roothome|run/user)/' | head -n 1)
    [ -z "$hidden" ] || fail "daa runs on $hidden, and its services cannot see home folders (ProtectHome):
make /opt/daa again with a Python outside them, as with: /usr/bin/python3 -m venv --clear /opt/daa"
fi
# Whatever else would keep a service's user from running it.
if [ -z "${DESTDIR:-}" ] && [ -d /run/systemd/system ]; then
    systemd-run --quiet --collect --service-type=oneshot -p DynamicUser=yes -p ProtectHome=yes \
        -p StandardOutput=null -p StandardError=journal -p SyslogIdentifier=daa-install \
        /usr/bin/env PATH=$path daa ap --help ||
        fail "a service cannot run $daa, and \`journalctl -t daa-install\` says why. It must be readable
by all (chmod -R a+rX /opt/daa), and use nothing in a home folder, as an editable install may."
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
