"""Where the Snakefile, workflow/ and config/ are: in a checkout, or where a wheel put them."""

from pathlib import Path

from stokesgmls._errors import StokesError

CHECKOUT = Path(__file__).parents[2]


def bundle() -> Path:
    if (CHECKOUT / "workflow/rules/jobs.smk").exists():
        return CHECKOUT
    from importlib.metadata import PackageNotFoundError, files

    try:
        installed = files("stokesweep") or []
    except PackageNotFoundError:
        installed = []
    for file in installed:
        if file.name == "Snakefile":
            return Path(file.locate()).resolve().parent
    raise StokesError("this installation has no Snakefile; install the package again")
