"""Kernels are kept apart for each processor and compiler, and Linux's own calls are optional."""

import json
import subprocess
import sys

import llvmlite.binding
import pytest

from solving import CASES, execute
from stokesgmls import _kernel_cache
from stokesgmls._kernel_cache import compiled_mark


def test_the_mark_needs_no_numba():
    asking = "import sys, stokesgmls._kernel_cache as k; print(k.compiled_mark(), *sys.modules)"
    said = subprocess.check_output([sys.executable, "-c", asking], text=True)
    assert said.startswith(str(compiled_mark())) and "numba" not in said.split()


@pytest.mark.parametrize("other", ["numba", "features"])
def test_another_numba_or_processor_has_its_own_kernels(monkeypatch, other):
    ours = compiled_mark().parent
    monkeypatch.setattr(_kernel_cache, "_target", _kernel_cache._target.__wrapped__)
    assert compiled_mark().parent == ours
    if other == "numba":
        monkeypatch.setattr(_kernel_cache, "version", lambda name: "0.1")
    else:
        features = llvmlite.binding.get_host_cpu_features()
        features.popitem()
        monkeypatch.setattr(llvmlite.binding, "get_host_cpu_features", lambda: features)
    assert compiled_mark().parent != ours


def test_a_solve_needs_no_affinity_mask(folder):
    program = "import os, sys; del os.sched_getaffinity; from stokesweep._cli import main; main()"
    solve = ["solve", CASES / "couette.yaml", "-o", folder, "--set=refinement={steps: 0}"]
    execute([sys.executable, "-c", program, *solve])
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["status"] == "done" and summary["oversubscribed"] is False


@pytest.mark.parametrize("basis", ["stokes", "polynomial"])
def test_the_second_core_compiles_just_what_a_solve_calls(basis):
    script = f"""
from stokesgmls._compile_ahead import signatures
from stokesgmls._warm_up import warm_up
warm_up(basis={basis!r})
for kernel, arguments in signatures({basis!r}):
    assert arguments in kernel.signatures, kernel
print(len(signatures({basis!r})))
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) > 0
