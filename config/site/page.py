"""The `[page]` table."""

from typing import Self

from pydantic import Field, IPvAnyAddress, model_validator

from mirab.config.sections import Secret, Section


class PageConfig(Section):
    """Where the controller serves its own web page, and who may open it."""

    enabled: bool = True
    """Whether the controller serves its page."""
    port: int = Field(8080, ge=0, le=65535)
    """The page's port. Write 0 to use any free port."""
    password: Secret | None = None
    """With a password, other machines can reach the page, and must log in."""
    host: IPvAnyAddress | None = None
    """The address to listen on. The default is 127.0.0.1, or with a password every IPv4 address."""

    @property
    def address(self) -> str:
        return str(self.host or ("127.0.0.1" if self.password is None else "0.0.0.0"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.password is not None and not self.password.get_secret_value().strip():
            raise ValueError("password is empty. Write one, or leave the key out")
        if self.password is None and self.host and not self.host.is_loopback:
            raise ValueError(
                f"with host {self.host}, anyone on the network could open the valves."
                " Set a password, or leave host out"
            )
        return self
