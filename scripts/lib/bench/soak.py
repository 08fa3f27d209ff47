"""Shows that memory stays flat, and under model.memory, while URLs churn and saves go on."""

import argparse
import subprocess
import time

from bench import BenchError, hardware, print_table, program, tool
from rig import Daemon

MB = 1 << 20
QUEUE_BYTES = 16 * MB  # the event queue, which is resident once events have gone round it
OTHER_BYTES = 4 * MB  # the rest of what docs/reference/limits.md lists outside the cap
TRANSFER_BYTES = 128 * 32 * 1024  # no Squid answers, so those are the requests for traffic advice
SAMPLES = 10
MOST_DRIFT = 0.02  # of the cap, over the second half


def load_command(daemon: Daemon, **options: int) -> list[str]:
    options |= {"port": daemon.icap_port, "feed": daemon.feed_port}
    return [tool("icap_load"),
            *(word for name, value in options.items() for word in (f"--{name}", str(value)))]


def megabytes(count: float) -> str:
    return f"{count / MB:.1f}"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--rate", type=int, default=8000, help="requests a second")
    parser.add_argument("--memory", type=int, default=16, help="model.memory, in MB")
    options = parser.parse_args(arguments)
    program()
    cap = options.memory * MB
    rows, samples = [], []
    with Daemon({"model.memory": f"{options.memory}MB", "state.save_every": "10s",
                 "model.recluster_every": "10s"}) as daemon:
        baseline = daemon.resident_bytes() + QUEUE_BYTES
        command = load_command(daemon, seconds=options.seconds, rate=options.rate, churn=50)
        load = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        try:
            started_s = time.monotonic()
            for sample in range(1, SAMPLES + 1):
                due_s = options.seconds * sample / SAMPLES
                time.sleep(max(started_s + due_s - time.monotonic(), 0))
                status = daemon.status()
                samples.append(daemon.resident_bytes())
                rows.append([f"{due_s:.0f}", status["requests"], status["events_dropped"],
                             status["urls"], status["model"]["forgotten_urls"],
                             status["store"]["saves"], megabytes(status["model"]["bytes"]),
                             megabytes(samples[-1])])
            if load.wait():
                raise BenchError("the load generator failed")
        finally:
            load.kill()
            load.wait()
        peak = daemon.resident_bytes("VmHWM") - baseline
        print(hardware(), end="\n\n")
        print_table(["second", "requests", "dropped", "URLs", "forgotten", "saves", "model, MB",
                     "resident, MB"], rows, 0)
    drift = samples[-1] - samples[SAMPLES // 2 - 1]
    print(f"Idle, with the event queue: {megabytes(baseline)} MB. Peak above that: "
          f"{megabytes(peak)} MB. Change over the second half: {drift / MB:+.2f} MB.")
    return int(drift > MOST_DRIFT * cap or peak > cap + OTHER_BYTES + TRANSFER_BYTES)
