import shutil

import pytest

QUIET = [f"--disable-{name}" for name in ("gpu", "quic", "background-networking", "component-update", "sync")]


@pytest.fixture(scope="module")
def browser():
    if shutil.which("chromium") is None:
        pytest.skip("chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page, and checks afterwards that it had no error and asked for nothing."""
    pages, faults = [], []

    def opened(path, width=1100, **options):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 1000}, **options))
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("request", lambda r: r.url.startswith(("data:", path.as_uri())) or faults.append(r.url))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector(".sites button", state="attached")
            page.locator(".frame").scroll_into_view_if_needed()
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []
