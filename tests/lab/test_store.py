"""What the API has acknowledged outlives kill -9."""

import http.client
import itertools
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from espalier_lab import wait_until
from espalier_lab.processes import Daemon
from espalier_lab.program import program

KILLS = 100
GROUPS = [f"239.1.1.{number}" for number in range(1, 21)]


def call(port, method, path, body=None):
    """The answer, or None if the controller is not there, or dies before it has answered."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(method, path, body and json.dumps(body), {"Content-Type": "application/json"})
        response = connection.getresponse()
        answer = json.loads(response.read())
    except (ConnectionError, http.client.HTTPException, json.JSONDecodeError):
        return None
    finally:
        connection.close()
    assert response.status == 200, answer
    return answer


def priorities(port):
    answer = call(port, "GET", "/v1/channels")
    return answer and [{channel["group"]: channel["entry"]["priority"] for channel in answer["channels"]}]


def write_until_killed(port, daemon, state, chance, numbers):
    """Returns the line-up as acknowledged, and as it would be if the write that was cut off had been made."""
    killer = threading.Timer(chance.uniform(0.005, 0.05), daemon.stop)
    for count in itertools.count():
        group = chance.choice(GROUPS)
        if group in state and chance.random() < 0.3:
            after = {other: priority for other, priority in state.items() if other != group}
            answer = call(port, "DELETE", f"/v1/channels/{group}")
        else:
            after = state | {group: next(numbers)}
            answer = call(port, "PUT", f"/v1/channels/{group}", {"priority": after[group]})
        if answer is None:
            killer.join()
            return state, after
        state = after
        if count == 0:
            killer.start()


def survive(folder, port, kills):
    chance, numbers, possible = random.Random(port), itertools.count(1), [{}]
    for kill in range(kills + 1):
        daemon = Daemon(
            program(), "run", "--state", folder / str(port), "--http", f":{port}", "--openflow", ":0", "--grpc", ":0",
            log=folder / f"{port}.log")
        try:
            [found] = wait_until(lambda: daemon.check() or priorities(port), "the controller to answer", timeout=60)
            assert found in possible, f"after {kill} kills"
            if kill < kills:
                possible = write_until_killed(port, daemon, found, chance, numbers)
        finally:
            daemon.stop()
    assert next(numbers) > kills


def test_every_acknowledged_write_outlives_a_hundred_kills(tmp_path):
    # Starting takes nearly all the time, so two controllers share the kills.
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda port: survive(tmp_path, port, KILLS // 2), (9653, 9655)))
