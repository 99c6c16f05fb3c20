import pytest
from playwright.sync_api import expect

from support.browser import TIMEOUT_MS, chromium, open_page
from support.dashboards import Dashboard, StagedWard

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture
def ward(redis_server, tmp_path):
    with StagedWard(redis_server.url, tmp_path / "nights") as ward:
        yield ward


@pytest.fixture
def dashboard(redis_server, ward):
    with Dashboard(redis_server.url, ward.nights) as dashboard:
        yield dashboard


@pytest.fixture(scope="module")
def browser():
    """One for each module: Playwright holds an event loop, which must not outlive these tests."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def console_errors():
    return []


@pytest.fixture
def visit(browser, console_errors):
    """Opens pages, and fails the test if any of them logs an error."""
    pages = []

    def visit(url, **options):
        pages.append(open_page(browser, url, console_errors, **options))
        return pages[-1]

    yield visit
    # A page whose server stopped before it cannot help saying so.
    errors = [error for error in console_errors if "WebSocket connection" not in error and "net::ERR_CONN" not in error]
    for page in pages:
        page.context.close()
    assert errors == []
