import pytest

from mirab.daemon.web.app import create_app
from mirab.domain.phrases import phrase
from mirab.domain.views import Reply
from tests.home_assistant import sample
from tests.reports import examples


class Controller:
    """Shows whatever view it is given, and obeys every command."""

    def __init__(self, folder):
        self.view = examples.site_view()
        self.commands = []
        self._folder = folder

    def submit(self, path, value):
        self.commands.append((path, value))
        return Reply(True, phrase("Watering now"))

    def site(self, **page):
        return sample.site(page=page, storage={"path": self._folder / "mirab.db"})

    def browser(self, **page):
        """Starts the page anew, and gives a client that posts as its own forms would."""
        client = create_app(self.site(**page), lambda: self.view, self.submit).test_client()
        client.environ_base["HTTP_ORIGIN"] = "http://localhost"
        return client


@pytest.fixture
def controller(tmp_path):
    return Controller(tmp_path)
