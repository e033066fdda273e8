import pytest

from study import Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / 'José\'s "study" $HOME; {x}')
