"""How fast the API reads while every job slot is busy, and how fast a cancel frees the CPU."""

import asyncio
import time

import numpy as np

from benchmarks.harness import print_header, print_row
from benchmarks.service import warm_server
from tests.support.client import SLOW_MODEL, expect, simulated
from tests.support.processes import wait_until

CLIENTS, SLOTS, SECONDS = 32, 2, 10


async def _read(port: int, paths: list[str]) -> list[tuple[float, bool]]:
    """A bare HTTP/1.1 client, so that the cores go to the server and not to the load."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    deadline, results = time.perf_counter() + SECONDS, []
    while (started := time.perf_counter()) < deadline:
        writer.write(f"GET {paths[len(results) % len(paths)]} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        await reader.readexactly(int(head.split(b"content-length: ")[1].split()[0]))
        results.append((time.perf_counter() - started, head.split()[1] == b"200"))
    writer.close()
    return results


async def _load(port: int, paths: list[str]) -> np.ndarray:
    return np.concatenate(await asyncio.gather(*(_read(port, paths) for _ in range(CLIENTS))))


def main() -> None:
    with warm_server(SLOTS) as (server, api):
        fit = api.fit(simulated(5000))
        evaluation = api.evaluate(fit, deltas=[0.5, 2])
        paths = [f"/v1/fits/{fit['id']}", f"/v1/evaluations/{evaluation['id']}", "/v1/datasets"]

        def occupy(slots: int) -> list[dict]:
            jobs = [expect(api.try_fit({"id": fit["dataset_id"]}, outcome_model=SLOW_MODEL), 202) for _ in range(slots)]
            wait_until(lambda: len(server.computations()) == slots)
            time.sleep(0.5)
            return jobs

        def cancel(jobs: list[dict]) -> float:
            assert len(server.computations()) == len(jobs)
            started = time.perf_counter()
            for job in jobs:
                expect(api.post(f"/v1/fits/{job['id']}/cancel"), 200)
            wait_until(lambda: not server.computations(), pause=0.005)
            return time.perf_counter() - started

        idle = asyncio.run(_load(server.port, paths))
        jobs = occupy(SLOTS)
        busy = asyncio.run(_load(server.port, paths))
        cancel(jobs)
        print_header(f"{CLIENTS} clients", "requests", "failed", "p95, ms", "÷ idle")
        for name, results in (("idle", idle), ("every slot busy", busy)):
            slow, base = (np.quantile(r[:, 0], 0.95) for r in (results, idle))
            print_row([name, len(results), int((results[:, 1] == 0).sum()), f"{1000 * slow:.0f}", slow / base])
        seconds = [cancel(occupy(1)) for _ in range(10)]
        print_header("cancel to a free CPU", "median, s", "worst, s")
        print_row(["10 cancels", np.median(seconds), max(seconds)])


if __name__ == "__main__":
    main()
