"""The link to a real broker, using paho."""

import logging
import socket
import ssl
import sys
import threading
from collections.abc import Callable

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from mirab.config.errors import BadInputError
from mirab.config.site import MqttConfig
from mirab.drivers.link import Connected, Disconnected, LinkEvent, Message

log = logging.getLogger(__name__)

_KEEPALIVE_S = 20
_MAX_RETRY_DELAY_S = 10
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
_UNUSED_TOPIC = "mirab/flush"


class MqttLink:
    """A `Link` that connects in the background and keeps reconnecting.

    `receive` is called on paho's thread.

    All messages use QoS 0. With QoS 1, paho would send a message again after a reconnection, and
    the broker would keep it for a device that is offline, so an old open could follow a close.
    """

    def __init__(
        self,
        mqtt: MqttConfig,
        client_id: str,
        receive: Callable[[LinkEvent], None],
        *,
        status_topic: str | None = None,
    ) -> None:
        self._mqtt = mqtt
        self._receive = receive
        self._status_topic = status_topic
        self._filters: dict[str, None] = {}
        self._connected = False
        self._problem: str | None = None
        self._lock = threading.Condition()
        self._unacknowledged: set[int | None] = set()
        self._client = _client(mqtt, client_id)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        if status_topic:
            self._client.will_set(status_topic, "offline", qos=1, retain=True)

    @property
    def connected(self) -> bool:
        return self._connected

    def start(self) -> None:
        self._client.connect_async(self._mqtt.host, self._mqtt.port, _KEEPALIVE_S)
        self._client.loop_start()

    def stop(self) -> None:
        """Disconnect, after the broker has received everything that was sent."""
        self._publish_status("offline")
        self.flush()
        self._connected = False
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()

    def subscribe(self, topic_filter: str) -> None:
        with self._lock:
            self._filters[topic_filter] = None
            if self._connected:
                self._client.subscribe(topic_filter)

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self._connected:
            self._client.publish(topic, payload.encode(errors="replace"), retain=retain)

    def flush(self, timeout_s: float = 5) -> bool:
        """Wait until the broker has handled everything that was sent, and return whether it has."""
        # A broker handles packets in order, so its answer to a subscription confirms all before it.
        with self._lock:
            if not self._connected:
                return False
            _, mid = self._client.subscribe(_UNUSED_TOPIC)
            self._unacknowledged.add(mid)
            self._lock.wait_for(
                lambda: mid not in self._unacknowledged or not self._connected, timeout_s
            )
            return mid not in self._unacknowledged

    def _publish_status(self, status: str) -> None:
        if self._status_topic:
            self.publish(self._status_topic, status, retain=True)

    def _on_connect(
        self,
        client: Client,
        _data: None,
        _flags: ConnectFlags,
        code: ReasonCode,
        _props: object,
    ) -> None:
        if str(code) in _LOGIN_REFUSALS:
            return self._fail("refused the login. Check username and password under [mqtt]")
        if code.is_failure:
            return self._fail(f"refused the connection: {code}")
        with self._lock:
            for topic_filter in self._filters:
                client.subscribe(topic_filter)
            self._connected, self._problem = True, None
        self._publish_status("online")
        log.info("Connected to the broker at %s:%d", self._mqtt.host, self._mqtt.port)
        return self._emit(Connected())

    def _on_connect_fail(self, _client: Client, _data: None) -> None:
        # paho passes no error, but calls this while it is handling one.
        match sys.exception():
            case ssl.SSLCertVerificationError(verify_message=why):
                self._fail(f"has a certificate that is not trusted ({why}). Check ca_file and host")
            case ssl.SSLError() | ConnectionResetError() if self._mqtt.tls:
                self._fail("did not agree on TLS. Check port and tls under [mqtt]")
            case error:
                self._fail(f"cannot be reached: {getattr(error, 'strerror', None) or error}")

    def _on_disconnect(
        self,
        _client: Client,
        _data: None,
        _flags: DisconnectFlags,
        _code: object,
        _props: object,
    ) -> None:
        if self._connected:
            self._fail("stopped answering")
        elif self._problem is None:
            self._fail("hung up at once. Check port and tls under [mqtt]")

    def _on_subscribe(
        self, _client: Client, _data: None, mid: int, _codes: object, _props: object
    ) -> None:
        with self._lock:
            self._unacknowledged.discard(mid)
            self._lock.notify_all()

    def _on_message(self, _client: Client, _data: None, message: MQTTMessage) -> None:
        self._emit(Message(message.topic, bytes(message.payload), bool(message.retain)))

    def _fail(self, problem: str) -> None:
        """Mark the link as down. Report a problem only once, however many attempts meet it."""
        with self._lock:
            self._connected = False
            self._lock.notify_all()
        if problem != self._problem:
            self._problem = problem
            reason = f"The broker at {self._mqtt.host}:{self._mqtt.port} {problem}."
            log.warning("%s", reason)
            self._emit(Disconnected(reason))

    def _emit(self, event: LinkEvent) -> None:
        try:
            self._receive(event)
        except Exception:
            log.exception("A message from the broker could not be handled")


def _client(mqtt: MqttConfig, client_id: str) -> Client:
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    # An exception in a callback would end paho's thread and leave it looking connected.
    client.suppress_exceptions = True
    client.reconnect_delay_set(1, _MAX_RETRY_DELAY_S)
    client.on_socket_open = _set_no_delay
    if mqtt.username is not None:
        password = mqtt.password.get_secret_value() if mqtt.password else None
        client.username_pw_set(mqtt.username, password)
    if mqtt.tls:
        client.tls_set_context(_tls_context(mqtt))
    return client


def _set_no_delay(_client: Client, _data: None, connection: object) -> None:
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(mqtt: MqttConfig) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=mqtt.ca_file)
        if mqtt.cert_file:
            # Without the empty password, OpenSSL would wait for one to be typed.
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, password="")
    except OSError as error:
        files = ", ".join(str(f) for f in (mqtt.ca_file, mqtt.cert_file, mqtt.key_file) if f)
        raise BadInputError(
            f"[mqtt]: {files} cannot be used for TLS: {error.strerror}."
            " Give readable PEM files, and a key without a passphrase."
        ) from None
    return context
