import pytest

import kfcore


@pytest.fixture(scope="session")
def pulsar():
    return kfcore.load("J1359-6038")


@pytest.fixture(scope="session")
def twin():
    return kfcore.load("J1359-6038-simulated")


@pytest.fixture(scope="session")
def comparison(pulsar):
    """The paper's analysis, with every setting at its default."""
    return kfcore.compare(pulsar)


@pytest.fixture(scope="session")
def real_toas(shared):
    return kfcore.load(shared / "utmost" / "J1359-6038")
