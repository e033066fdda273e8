import pytest

from stokesgmls._case.load import load_case
from stokesgmls._errors import InvalidInput

BOX = "domain: {shape: rectangle, size: [2, 2]}\n"


@pytest.fixture
def load(tmp_path):
    """Loads a case from its text. Unless the text names a domain, line 1 is a box at rest."""

    def from_text(text="", overrides=None):
        path = tmp_path / "case.yaml"
        path.write_text(text if "domain" in text else BOX + text, encoding="utf-8")
        return load_case(path, overrides)

    return from_text


@pytest.fixture
def refusal(load):
    """The one-line message with which a case is refused."""

    def message(text="", overrides=None):
        with pytest.raises(InvalidInput) as caught:
            load(text, overrides)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message
