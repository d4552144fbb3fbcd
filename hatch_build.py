"""Compiles the hot loops that common/compiled.py lists. Without a C compiler the install goes on without.

The loops are plain annotated Python, so nothing of Cython is needed to run or to check them. Here their
annotations become C types, their classes C structs, and their constants literals. An `int` has 64 bits
and no index is checked, so those files trust their callers, and use no negative index. A local that has a
truth value added to it needs an annotation, or it becomes a Python object and slows its loop.
"""

import ast
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

C_TYPES = {
    "int": "cython.longlong",
    "float": "cython.double",
    "bool": "cython.bint",
    "None": "cython.void",
    "Reals": "cython.double[::1]",
    "Wholes": "cython.longlong[::1]",
    "Bytes": "cython.uchar[::1]",
    "WholeOrArray": "cython.longlong",
    "RealOrArray": "cython.double",
}
PREAMBLE = """\
# cython: language_level=3, infer_types=True, boundscheck=False, wraparound=False
# cython: initializedcheck=False, cdivision=True, auto_pickle=False, binding=False
import cython
from cython.cimports.libc.math import exp, log, sqrt
"""
# A fused multiply-add rounds once where Python rounds twice.
SETUP = """\
from Cython.Build import cythonize
from setuptools import Extension, setup
flags = ["-O3", "-g0", "-ffp-contract=off"]
setup(ext_modules=cythonize([Extension({name!r}, ["kernels.py"], extra_compile_args=flags)]), py_modules=[])
"""


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


class _Typed(ast.NodeTransformer):
    """Rewrites the files, in order, as parts of one module in Cython's own annotations."""

    def __init__(self, sources: tuple[str, ...]) -> None:
        self._within = {"math", *(source.removesuffix(".py").replace("/", ".") for source in sources)}
        self._constants: dict[str, ast.expr] = {}

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if node.module in self._within else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        target = node.targets[0]
        if isinstance(target, ast.Name) and target.id.isupper():
            if target.id in self._constants:
                raise ValueError(f"two compiled files define {target.id}")
            self._constants[target.id] = self.visit(node.value)
            return None
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._constants.get(node.id, node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        # Cython would make a Python object of a literal that a C int cannot hold.
        wide = type(node.value) is int and node.value >= 2**31
        return _expression(f"cython.cast(cython.longlong, {node.value}.0)") if wide else node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.decorator_list += [_expression("cython.final"), _expression("cython.cclass")]
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        for argument in node.args.args:
            argument.annotation = argument.annotation and self._c_type(argument.annotation)
        if node.name != "__init__":
            node.returns = self._c_type(node.returns)
            node.decorator_list.append(_expression("cython.cfunc" if node.name[0] == "_" else "cython.ccall"))
            if node.name[0] == "_":
                node.decorator_list.append(_expression("cython.inline"))
            # These cannot fail, and asking after every call would cost more than most of them do.
            if ast.unparse(node.returns).startswith("cython."):
                node.decorator_list.append(_expression("cython.exceptval(check=False)"))
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if ast.unparse(node.annotation) == "TypeAlias":
            return None
        node.annotation = self._c_type(node.annotation)
        return self.generic_visit(node)

    def _c_type(self, annotation: ast.expr) -> ast.expr:
        text = ast.unparse(annotation)
        return _expression(C_TYPES.get(text, text if text.isidentifier() else "object"))


def translate(root: Path, compiled: dict) -> str:
    typed = _Typed(compiled["SOURCES"])
    parts = [typed.visit(ast.parse((root / source).read_bytes())) for source in compiled["SOURCES"]]
    return "\n".join([PREAMBLE, *map(ast.unparse, parts), f"DIGEST = {compiled['digest']()}\n"])


class Kernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        root = Path(self.root)
        compiled = runpy.run_path(str(root / "common" / "compiled.py"))
        name = compiled["EXTENSION"].replace(".", "/") + sysconfig.get_config_var("EXT_SUFFIX")
        self._folder = tempfile.TemporaryDirectory()
        folder = Path(self._folder.name)
        (folder / "kernels.py").write_text(translate(root, compiled), "utf-8")
        (folder / "setup.py").write_text(SETUP.format(name=compiled["EXTENSION"]), "utf-8")
        command = [sys.executable, "setup.py", "build_ext", "--build-lib", "."]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if version == "editable":
            # Not overwritten, because a running process may have it mapped.
            (root / name).unlink(missing_ok=True)
        if done.returncode:
            self.app.display_warning(f"{done.stderr[-3000:]}\ndaa is not compiled, and will be slower.")
        elif version == "editable":
            shutil.copy(folder / name, root / name)
        else:
            build_data["force_include"][str(folder / name)] = name
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        self._folder.cleanup()
