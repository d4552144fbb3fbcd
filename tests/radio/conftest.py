import pytest

from lab.site import open_site


@pytest.fixture(scope="session")
def site():
    """One guest for all the tests. Each begins with `site.arrange`, which undoes what the last one did."""
    with open_site(stations=6) as site:
        yield site
