"""200 probes reporting every second.

The real `mirab run` works against Mosquitto for a minute. Meanwhile five valves that have no timers
run for 10 to 50 s, and the fields are replanned after each run. The delay of a close is the time
for which its valve stayed open after the end of its run.
"""

import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.farms import write_farm
from tests.brokers import Broker
from tests.daemon.process.live import Daemon, LiveValve, rows

PROBES, SECONDS = 200, 60
RUNS_S = (10, 20, 30, 40, 50)


def main():
    with TemporaryDirectory() as name, Broker(folder := Path(name)) as broker:
        extra = f"[mqtt]\nport = {broker.port}\n[page]\nport = 0"
        site_file = write_farm(folder, 50, PROBES, extra)
        dashboard = broker.client("mirab/+/status")
        valves = [LiveValve(broker.mqtt, f"f{n}") for n in range(len(RUNS_S))]
        with Daemon(site_file, dashboard, stderr=subprocess.DEVNULL) as daemon:
            for n, run_s in enumerate(RUNS_S):
                dashboard.publish(f"mirab/farm/field/f{n}/run_min/set", str(run_s / 60))
            start_s = time.monotonic()
            for second in range(SECONDS):
                for n in range(PROBES):
                    dashboard.link.publish(f"mirab/farm/sensor/p{n}", f"0.2{second:02d}")
                time.sleep(max(start_s + second + 1 - time.monotonic(), 0))
            daemon.process.terminate()
            daemon.process.wait()
        stored = rows(folder / "mirab.db", "select count(*) as n from soil_moisture")[0]["n"]
        assert [len(valve.moves) for valve in valves] == [2] * len(valves)
        delay_s = max(valve.open_s - run_s for valve, run_s in zip(valves, RUNS_S, strict=True))
        for valve in valves:
            valve.link.stop()
    print("| Readings sent | Stored | Longest delay of a close, s |\n|---:|---:|---:|")
    print(f"| {PROBES * SECONDS} | {stored} | {delay_s:.3f} |")


if __name__ == "__main__":
    main()
