"""The guest's whole file system, as one initramfs: it has no disk and shares no folder with the host."""

import fcntl
import hashlib
import lzma
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from lab.packages import Tree, cache_folder, output, unpacked

_SOURCES = Path(__file__).parent / "guest"
_OWN_PROGRAMS = {"relay": ("relay.c",), "medium": ("medium.c", "hwsim.c")}
_PROGRAMS = ("hostapd", "hostapd_cli", "wpa_supplicant", "iw", "dropbear", "dropbearkey")
# The kernel asks for ciphers only when a key is set, so no module names them as its dependency.
_CIPHERS = ("ctr", "ccm", "cmac", "ghash_generic", "gcm")
_MODULES = ("virtio_pci", "virtio_console", "virtio_rng", *_CIPHERS, "bridge", "mac80211_hwsim")


@dataclass(frozen=True)
class Image:
    tree: Tree
    kernel: Path
    initramfs: Path


def build() -> Image:
    """The image from the cache, made first if its packages or sources have changed."""
    cache = cache_folder()
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        tree = unpacked(cache)
        sources = b"".join(path.read_bytes() for path in [Path(__file__), *sorted(_SOURCES.iterdir())])
        initramfs = tree.root / f"initramfs-{hashlib.sha256(sources).hexdigest()[:12]}"
        if not initramfs.exists():
            with tempfile.TemporaryDirectory(dir=cache) as work:
                _fill(Path(work, "root"), tree)
                _pack(Path(work, "root"), Path(work, "initramfs"), tree)
                Path(work, "initramfs").rename(initramfs)
    return Image(tree, tree.find("boot/vmlinuz-*"), initramfs)


def _fill(root: Path, tree: Tree) -> None:
    folders = "bin dev etc lib/firmware lib64 modules proc root run sys tmp usr var/run/hostapd"
    for folder in folders.split():
        (root / folder).mkdir(parents=True)
    # dropbear sets the PATH of a login, and wants the account's home closed to others.
    (root / "usr/bin").symlink_to("../bin")
    (root / "root").chmod(0o700)
    (root / "etc/passwd").write_text("root:*:0:0::/root:/bin/sh\n")
    shutil.copy(_SOURCES / "init", root)
    shutil.copy(tree.program("busybox"), root / "bin")
    shutil.copy(tree.loader, root / "lib64")
    for name in _PROGRAMS:
        shutil.copy(tree.program(name), root / "bin")
        for library in re.findall(r"=> (/.+) \(0x", output(*tree.command(name, "--list"))):
            shutil.copy(library, root / "lib")
    for name, files in _OWN_PROGRAMS.items():
        output("cc", "-O2", "-Wall", "-static", "-o", root / "bin" / name, *files, cwd=_SOURCES)
    for name in ("regulatory.db", "regulatory.db.p7s"):
        shutil.copy(tree.find(f"lib/firmware/{name}-debian"), root / "lib/firmware" / name)
    _add_modules(root / "modules", tree)


def _add_modules(folder: Path, tree: Tree) -> None:
    """Copy the modules and those that they need, with the order in which to load them."""
    files = {
        path.name.partition(".")[0].replace("-", "_"): path
        for path in tree.find("lib/modules/*/kernel").rglob("*.ko*")
    }
    order: list[str] = []

    def add(name: str) -> None:
        # One without a file is built into the kernel.
        if name in order or name not in files:
            return
        code = files[name].read_bytes()
        if files[name].suffix == ".xz":
            code = lzma.decompress(code)
        for depends in re.findall(rb"\0depends=([\w,-]+)\0", code):
            for needed in depends.decode().replace("-", "_").split(","):
                add(needed)
        (folder / f"{name}.ko").write_bytes(code)
        order.append(name)

    for name in _MODULES:
        add(name)
    (folder / "order").write_text("".join(f"{name}\n" for name in order))


def _pack(root: Path, archive: Path, tree: Tree) -> None:
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    command = [str(tree.program("busybox")), "cpio", "-o", "-H", "newc", "-R", "0:0"]
    with archive.open("wb") as file:
        subprocess.run(command, cwd=root, input=names.encode(), stdout=file, check=True)
