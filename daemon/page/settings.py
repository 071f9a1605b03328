"""Every form of the page is a setting, with the same path and bare value as over MQTT."""

from collections.abc import Callable

from flask import flash, request
from werkzeug.wrappers import Response

from mirab.daemon.page.visitor import go_back, language
from mirab.daemon.part import SettingPath
from mirab.reports.views import Reply

Submit = Callable[[SettingPath, str], Reply]

_LONGEST_REPLY = 400
"""It travels to the next page in a cookie."""


def pass_on(submit: Submit) -> Response:
    """A form gives each level of the path, and the words of the value, in order."""
    path = tuple(request.form.getlist("level"))
    reply = submit(path, " ".join(request.form.getlist("value")).strip())
    flash(reply.message.say(language())[:_LONGEST_REPLY], "obeyed" if reply.ok else "refused")
    return go_back()
