"""The `[mqtt]` table, and the types of the topics that a site file may name."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from mirab.config.sections import RelativePath, Secret, Section

_LEVEL = r"[^/+#\x00-\x1f\x7f-\x9f]*"


def _check_topic(topic: str) -> str:
    if not re.fullmatch(rf"{_LEVEL}(/{_LEVEL})*", topic):
        raise ValueError("write one exact topic, without + or #")
    return topic


def _check_filter(topic: str) -> str:
    if not re.fullmatch(rf"((\+|{_LEVEL})/)*(\+|#|{_LEVEL})", topic):
        raise ValueError("let + stand for a whole level of the topic, and # for the last one")
    return topic


Topic = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_check_topic)]
TopicFilter = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_check_filter)]


class MqttConfig(Section):
    """The `[mqtt]` table: how to connect to the broker."""

    host: str = Field("127.0.0.1", min_length=1)
    """The broker's host name or IP address."""
    port: int = Field(1883, ge=1, le=65_535)
    """The broker's port. The default is 8883 when `tls` is on."""
    username: str | None = None
    """The name with which the controller logs in."""
    password: Secret | None = None
    """The password for `username`: text, `{ file = "…" }` or `{ env = "…" }`."""
    tls: bool = False
    """Whether to encrypt the connection and check the broker's certificate."""
    ca_file: RelativePath | None = None
    """The certificate that signed the broker's, if this machine does not already trust it."""
    cert_file: RelativePath | None = None
    """The controller's own certificate, if the broker asks for one."""
    key_file: RelativePath | None = None
    """The private key for `cert_file`, if the key is not in that file."""

    @model_validator(mode="before")
    @classmethod
    def _default_tls_port(cls, keys: object) -> object:
        return {"port": 8883} | keys if isinstance(keys, dict) and keys.get("tls") else keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not re.fullmatch(
            r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[\da-fA-F.]*:[\da-fA-F]*:\S*", self.host
        ):
            raise ValueError('write host as a bare name or address, like "192.168.1.20"')
        if self.password and self.username is None:
            raise ValueError("a password needs a username. Add one")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates are used only with TLS. Add tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its certificate. Add cert_file")
        return self
