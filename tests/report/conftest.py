import pytest


@pytest.fixture
def opened(browser):
    """Open a page with every outside request blocked, and fail on any such request or script error."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert trouble == []
