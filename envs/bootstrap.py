"""Sets up the environment once for each user and prints the shell lines that activate it.

There are two layers, so that a new Python package never rebuilds PETSc: the toolchain (MPI, BLAS,
PETSc) and the packages. Each is a virtual environment in the user's cache, named by a hash of all
that went into it, and counts as built only once its `ready` mark exists.
"""

import fcntl
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

ENVS = Path(__file__).resolve().parent
UV = "uv==0.13.15"
PETSC_VERSION = "3.26.1"
PETSC_OPTIONS = "--with-fc=0 --with-cxx=0 --with-x=0 --with-debugging=0 COPTFLAGS=-O2"
SITE_PACKAGES = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"


class SetupError(Exception):
    """Something that the user can mend."""


def say(message: str) -> None:
    print(f"envs/run: {message}", file=sys.stderr, flush=True)


class Layer:
    """One virtual environment of the cache."""

    def __init__(self, kind: str, *ingredients: str) -> None:
        user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.cache = Path(os.environ.get("STOKESWEEP_CACHE") or user_cache / "stokesweep").resolve()
        recipe = "\0".join((sys.base_prefix, sys.version, platform.machine(), *ingredients))
        self.path = self.cache / f"{kind}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
        self.python = self.path / "bin" / "python"
        self.log = self.path.with_suffix(".log")
        self.lock_descriptor = -1

    def ensure(self, build: Callable[["Layer"], None]) -> None:
        ready = self.path / "ready"
        if ready.exists():
            return
        self.cache.mkdir(parents=True, exist_ok=True)
        with self.path.with_suffix(".lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say(f"waiting for another set-up of {self.path}")
                fcntl.flock(lock, fcntl.LOCK_EX)
            if ready.exists():
                return
            self.lock_descriptor = lock.fileno()
            shutil.rmtree(self.path, ignore_errors=True)  # what an interrupted build left
            self.log.unlink(missing_ok=True)
            build(self)
            ready.touch()

    def call(self, *command: str | Path, **variables: str) -> None:
        environment = {
            **os.environ,
            "PATH": f"{self.path / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "UV_SYSTEM_CERTS": "1",
            "UV_CACHE_DIR": str(self.path / "downloads"),
            **variables,
        }
        environment.pop("PYTHONPATH", None)
        with self.log.open("a") as log:
            # The child inherits the lock, so a build that outlives its set-up keeps others out.
            status = subprocess.call(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.cache,
                pass_fds=[self.lock_descriptor],
            )
        if status:
            ending = "\n".join(self.log.read_text(errors="replace").splitlines()[-15:])
            raise SetupError(f"set-up failed:\n{ending}\nThe whole log is {self.log}")

    def create(self) -> None:
        require(*python_prerequisites())
        self.call(sys.executable, "-m", "venv", self.path)
        self.call(self.python, "-m", "pip", "install", UV)

    def install(self, *arguments: str | Path, **variables: str) -> None:
        uv_pip = (self.python, "-m", "uv", "pip", "install", "--python", self.python)
        self.call(*uv_pip, "--compile-bytecode", "--no-deps", *arguments, **variables)

    def drop_downloads(self) -> None:
        shutil.rmtree(self.path / "downloads", ignore_errors=True)


def python_prerequisites() -> list[tuple[bool, str, str, str]]:
    has_venv = Path(sysconfig.get_path("stdlib"), "ensurepip").is_dir()
    return [(has_venv, "Python's venv module", "python3-venv", "python3-pip")]


def build_prerequisites() -> list[tuple[bool, str, str, str]]:
    has_headers = Path(sysconfig.get_path("include"), "Python.h").exists()
    return [
        (bool(shutil.which("gcc") or shutil.which("cc")), "a C compiler", "gcc", "gcc"),
        (bool(shutil.which("make")), "make", "make", "make"),
        (bool(shutil.which("nm")), "nm", "binutils", "binutils"),
        (has_headers, "Python's headers", "python3-dev", "python3-devel"),
        *python_prerequisites(),
    ]


def require(*prerequisites: tuple[bool, str, str, str]) -> None:
    """Each prerequisite is (present, name, Debian package, Fedora package)."""
    missing = [entry[1:] for entry in prerequisites if not entry[0]]
    if missing:
        names, debian, fedora = zip(*missing, strict=True)
        raise SetupError(
            f"missing: {', '.join(names)}. Install with 'sudo apt-get install {' '.join(debian)}'"
            f" or 'sudo dnf install {' '.join(fedora)}'."
        )


def provide_blas(layer: Layer) -> Path:
    """Copies SciPy's OpenBLAS without its symbol prefix, which PETSc cannot be told about."""
    wheel = layer.path / SITE_PACKAGES / "scipy_openblas32" / "lib"
    library = wheel / "libstokesweep_openblas.so"
    shutil.copy(wheel / "libscipy_openblas.so", library)
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    renames = layer.path / "blas-symbols"
    renames.write_text("".join(f"scipy_{s} {s}\n" for s in re.findall(r" scipy_(\w+)", symbols)))
    layer.call("patchelf", "--rename-dynamic-symbols", renames, library)
    layer.call("patchelf", "--set-soname", library.name, library)
    return library


def build_petsc4py(layer: Layer, **variables: str) -> None:
    # The bindings only forward calls, and optimising them takes minutes.
    version = variables.pop("version", PETSC_VERSION)
    layer.install("--no-build-isolation", f"petsc4py=={version}", CFLAGS="-O0 -g0", **variables)
    layer.call(layer.python, "-c", "import petsc4py.lib; petsc4py.lib.ImportPETSc()", **variables)


def build_own_toolchain(layer: Layer) -> None:
    require(*build_prerequisites())
    if re.search(r"[^\w/.+@-]", str(layer.path)):
        raise SetupError(
            f"PETSc cannot be built in {layer.cache}, whose name has spaces or special characters."
            " Set STOKESWEEP_CACHE to a plainer folder."
        )
    say("building MPI, BLAS and PETSc, once for this user: about 7 minutes on two cores.")
    say(f"the log is {layer.log}")
    layer.create()
    layer.install("-r", ENVS / "toolchain.txt")
    blas = provide_blas(layer)
    cores = len(os.sched_getaffinity(0))
    options = f"{PETSC_OPTIONS} --with-make-np={cores} --with-blaslapack-lib={blas}"
    layer.install(
        "--no-build-isolation",
        f"petsc=={PETSC_VERSION}",
        PETSC_CONFIGURE_OPTIONS=options,
        MPICC=str(layer.path / "bin" / "mpicc"),
        MPICH_CC=shutil.which("gcc") or "cc",
    )
    configuration = layer.path / SITE_PACKAGES / "petsc" / "include" / "petscconf.h"
    if "PETSC_HAVE_MPIUNI" in configuration.read_text():
        raise SetupError(f"PETSc was built without MPI. The log is {layer.log}")
    say("PETSc is built; its Python bindings take another minute.")
    build_petsc4py(layer)
    layer.drop_downloads()


def site_petsc_version() -> str:
    header = Path(os.environ["PETSC_DIR"], "include", "petscversion.h")
    if not header.exists():
        raise SetupError(f"PETSC_DIR holds no PETSc: {header} is missing. Mend or unset PETSC_DIR.")
    numbers = dict(re.findall(r"define PETSC_VERSION_(MAJOR|MINOR)\s+(\d+)", header.read_text()))
    return f"{numbers['MAJOR']}.{numbers['MINOR']}.*"


def build_site_toolchain(layer: Layer) -> None:
    require(*build_prerequisites())
    if not shutil.which("mpicc"):
        raise SetupError(
            "PETSC_DIR is set but mpicc is missing. Load the MPI that built that PETSc."
        )
    version = site_petsc_version()
    say(
        f"building mpi4py and petsc4py for the PETSc in {os.environ['PETSC_DIR']}: about 3 minutes."
    )
    layer.create()
    pins = (ENVS / "toolchain.txt").read_text().splitlines()
    layer.install(*[pin for pin in pins if not pin.startswith(("mpich", "scipy-openblas"))])
    mpi4py = re.findall(r"^mpi4py==\S+", (ENVS / "packages.txt").read_text(), re.MULTILINE)
    layer.install("--no-binary", "mpi4py", *mpi4py, CFLAGS="-O0 -g0")
    build_petsc4py(layer, version=version)
    layer.drop_downloads()


def prepare_toolchain() -> Layer:
    pins = (ENVS / "toolchain.txt").read_text()
    if os.environ.get("PETSC_DIR"):
        site = (os.environ["PETSC_DIR"], os.environ.get("PETSC_ARCH", ""), site_petsc_version())
        layer = Layer("site", pins, *site, shutil.which("mpicc") or "")
        layer.ensure(build_site_toolchain)
    else:
        layer = Layer("toolchain", pins, PETSC_VERSION, PETSC_OPTIONS)
        layer.ensure(build_own_toolchain)
    return layer


def prepare_packages(toolchain: Layer) -> Layer:
    lists = [ENVS / "packages.txt"]
    if os.environ.get("STOKESWEEP_EXTRAS"):
        lists += [ENVS / f"{name}.txt" for name in os.environ["STOKESWEEP_EXTRAS"].split(",")]

    def build(layer: Layer) -> None:
        say("installing the Python packages: about a minute.")
        layer.create()
        layer.install(*[f"--requirements={path}" for path in lists])
        if (toolchain.path / SITE_PACKAGES / "mpi4py").exists():
            shutil.rmtree(layer.path / SITE_PACKAGES / "mpi4py")  # the site's build takes its place
        (layer.path / SITE_PACKAGES / "toolchain.pth").write_text(
            f"{toolchain.path / SITE_PACKAGES}\n"
        )
        layer.drop_downloads()

    layer = Layer("packages", toolchain.path.name, *[path.read_text() for path in lists])
    layer.ensure(build)
    return layer


def prepend(variable: str, folders: list[Path]) -> str:
    ours = [str(folder) for folder in folders]
    others = [part for part in os.environ.get(variable, "").split(":") if part and part not in ours]
    return f"export {variable}={shlex.quote(':'.join(ours + others))}"


def activation() -> list[str]:
    programs = [ENVS / "bin"]
    lines = [prepend("PYTHONPATH", [ENVS.parent / "solver", ENVS.parent / "workflow"])]
    conda = os.environ.get("CONDA_PREFIX")
    if conda and any(Path(conda).glob("lib/python3*/site-packages/petsc4py")):
        return [*lines, prepend("PATH", [*programs, Path(conda, "bin")])]
    toolchain = prepare_toolchain()
    packages = prepare_packages(toolchain)
    if not os.environ.get("PETSC_DIR"):
        lines.append(prepend("MPI4PY_LIBMPI", [toolchain.path / "lib" / "libmpi.so.12"]))
        # The bundled MPI serves one machine, so its traffic has no business on the network.
        lines.append('export UCX_TLS="${UCX_TLS:-self,sm}"')
    return [*lines, prepend("PATH", [*programs, packages.path / "bin", toolchain.path / "bin"])]


if __name__ == "__main__":
    try:
        print("\n".join(activation()))
    except (SetupError, OSError) as error:
        say(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        say("interrupted; the same command starts the unfinished part again.")
        sys.exit(130)
