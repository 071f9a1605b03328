"""The plain protocol of motor gates: a command with a flow, and a report of where it stands."""

import json
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mirab.domain.topics import topic
from mirab.drivers.link import Link, Message


class GateReport(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    state: Literal["open", "closed"]
    id: str | None = None
    """The command that it answers."""
    flow_m3_s: float | None = Field(None, ge=0)
    """What the gate is set to pass, whether or not there is water."""


def read_report(message: Message) -> GateReport | None:
    """None for what is no report, and for the broker's stored copy, which proves nothing."""
    try:
        return None if message.retained else GateReport.model_validate_json(message.payload)
    except ValidationError:
        return None


class GateDrive:
    def __init__(self, link: Link, site_id: str, gate_id: str) -> None:
        self._link = link
        self._command_topic = topic(site_id, "gate", gate_id, "command")
        self.state_topic = topic(site_id, "gate", gate_id, "state")

    def command(
        self,
        command_id: str,
        flow_m3_s: float,
        *,
        expires: datetime,
        duration_s: float = 0,
        hold: bool = True,
        opening_cm: float | None = None,
    ) -> None:
        """Set the gate to pass a flow, or shut it with 0.

        With `hold` it stays so until told otherwise. Without, it shuts after `duration_s`.
        """
        command = {
            "id": command_id,
            "action": "open" if flow_m3_s else "close",
            "flow_m3_s": round(flow_m3_s, 4),
            "opening_cm": opening_cm,
            "duration_s": round(duration_s) if flow_m3_s else 0,
            "hold": hold,
            "expires": expires.isoformat(timespec="seconds"),
        }
        self._link.publish(self._command_topic, json.dumps(command))
