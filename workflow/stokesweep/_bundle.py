"""Where the Snakefile, workflow/ and config/ are: in the installed package, or in a checkout."""

from pathlib import Path

from stokesgmls._face import StokesError

CHECKOUT = Path(__file__).parents[2]
DEFAULT_PROFILE = "profiles/default"


def bundle() -> Path:
    for folder in (Path(__file__).with_name("_bundled"), CHECKOUT):
        if (folder / "Snakefile").exists():
            return folder
    raise StokesError("this installation has no Snakefile; install the package again")
