"""Servers under their own load generators."""

import csv
import random
import secrets
import signal
import socket
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.allocators import find_program
from subject import (
    LOOPBACK, PATIENCE, Figures, Subject, Trial, Word, free_port, number_after, require, tool,
)

REDIS_TESTS = "set", "get", "lpush", "hset", "sadd", "zadd", "lpop", "spop"


class RedisClient:
    def __init__(self) -> None:
        self.port, self.password = free_port(), secrets.token_hex()
        self.address: list[Word] = ["-h", LOOPBACK, "-p", self.port]
        # Values of many sizes, kept in a database that redis-benchmark leaves alone.
        seeded = random.Random(1)
        self.known = {
            f"known:{i}": seeded.randbytes(int(2 ** seeded.uniform(1, 13))).hex()
            for i in range(4000)
        }

    def send(self, *words: Word, text: str = "") -> str:
        command = "redis-cli", *self.address, "-n", 1, "-e", *words
        return tool(*command, text=text, REDISCLI_AUTH=self.password)

    def info(self, field: str) -> float:
        return number_after(f"\n{field}:", self.send("info"))

    def store_known(self) -> None:
        self.send("--pipe", text="".join(f"set {k} {v}\r\n" for k, v in self.known.items()))

    def verify_known(self, where: str) -> None:
        values = self.send("mget", *self.known).split()
        require(values == list(self.known.values()), f"the data {where} is not what was stored")

    def benchmark(self, requests: int) -> float:
        table = tool(
            "redis-benchmark", *self.address, "-a", self.password, "-t", ",".join(REDIS_TESTS),
            "-n", requests, "-r", requests, "-d", 256, "-P", 32, "--csv",
        )
        rates = [float(row["rps"]) for row in csv.DictReader(table.splitlines())]
        require(len(rates) == len(REDIS_TESTS), f"redis-benchmark stopped early: {table}")
        return statistics.harmonic_mean(rates)


def redis(trial: Trial) -> Figures:
    requests = 40_000 if trial.short else 200_000
    client = RedisClient()
    with Subject(
        trial, find_program("redis-server"), "--bind", LOOPBACK, "--port", client.port,
        "--requirepass", client.password, "--save", "", "--enable-debug-command", "local",
    ) as server:
        server.await_listening(client.port)
        client.store_known()
        with ThreadPoolExecutor() as pool:
            load = pool.submit(client.benchmark, requests)
            halfway = requests * len(REDIS_TESTS) / 2
            server.wait_until(
                lambda: load.done() or client.info("total_commands_processed") > halfway, "halfway"
            )
            client.send("bgsave")
            rate = load.result()
        server.wait_until(lambda: not client.info("rdb_bgsave_in_progress"), "the save ended")
        require("Background saving terminated with success" in server.output(), "the save failed")
        client.verify_known("in memory")
        client.send("debug", "reload", "nosave")
        client.verify_known("that the child saved")

        client.send("flushall", "async")  # frees in another thread
        server.wait_until(lambda: not client.info("lazyfree_pending_objects"), "the data was freed")
        after = server.resident_when_settled()
        server.stop()
    return Figures(f"{rate:,.0f} requests/s", server.peak, after)


# memcaslap's format: ranges of lengths with their shares, then the shares of set (0) and get (1).
MEMCACHED_LOAD = """key
16 64 1
value
16 512 0.7
512 4096 0.3
cmd
0 0.3
1 0.7
"""


def memcached(trial: Trial) -> Figures:
    port, load = free_port(), trial.folder / "load"
    load.write_text(MEMCACHED_LOAD)
    command = find_program("memcached"), "-l", LOOPBACK, "-p", port, "-U", 0, "-t", 4, "-m", 1024
    with Subject(trial, *command) as server:
        server.await_listening(port)
        report = tool(
            "memcaslap", "--servers", f"{LOOPBACK}:{port}", "--threads", 2, "--concurrency", 32,
            "--execute_number", 40_000 if trial.short else 300_000, "--verify", 1,
            "--cfg_cmd", load,
            "--binary",  # its keys have bytes that the text protocol does not allow
        )
        require(number_after("cmd_get:", report) > 0, "nothing was read back")
        for fault in "get_misses:", "verify_misses:", "verify_failed:":
            require(number_after(fault, report) == 0, f"values were lost or changed: {report}")

        with socket.create_connection((LOOPBACK, port), PATIENCE) as connection:
            connection.sendall(b"flush_all\r\n")
            require(connection.recv(16) == b"OK\r\n", "flush_all was refused")
        after = server.resident_when_settled()
        server.stop()
    return Figures(f"{number_after('TPS:', report):,.0f} requests/s", server.peak, after)


# Each of pgbench's transactions adds the same amount to all four tables.
BOOKS_BALANCE = """
    select count(distinct total) = 1 and count(total) = 4 from (
        select sum(abalance) from pgbench_accounts union all
        select sum(tbalance) from pgbench_tellers union all
        select sum(bbalance) from pgbench_branches union all
        select sum(delta) from pgbench_history) as totals(total)"""


def postgresql(trial: Trial) -> Figures:
    programs = Path(find_program("postgres")).parent
    data, secret, port = trial.folder / "data", trial.folder / "password", free_port()
    secret.write_text(secrets.token_hex())
    login = {"PGHOST": LOOPBACK, "PGPORT": str(port), "PGPASSWORD": secret.read_text()}

    def client(name: str, *words: Word) -> str:
        return tool(name, "--username=soak", *words, "postgres", text="", **login)

    tool(programs / "initdb", "-U", "soak", "--pwfile", secret, "-A", "md5", "--no-sync", data)
    settings = "fsync=off", "unix_socket_directories=", f"listen_addresses={LOOPBACK}"
    command = programs / "postgres", "-D", data, "-p", port, *(f"--{s}" for s in settings)
    with Subject(trial, *command) as server:
        server.await_listening(port)
        server.wait_until(lambda: "ready to accept" in server.output(), "it was ready")
        client("pgbench", "--initialize", "--scale", 1 if trial.short else 4)
        report = client("pgbench", "--client=8", "--jobs=2", "--time", 1 if trial.short else 6)
        require(client("psql", "-Atc", BOOKS_BALANCE).strip() == "t", "the books do not balance")
        require("terminated by signal" not in server.output(), "a backend crashed")
        after = server.resident_when_settled()
        server.stop(signal.SIGINT)
    return Figures(f"{number_after('tps =', report):,.0f} transactions/s", server.peak, after)
