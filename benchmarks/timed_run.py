"""One measurement, in a process of its own so that the peak memory is its own. Linux only."""

import json
import re
import sys
import time
from pathlib import Path

from edgesmooth.scripts import headless


def megabytes(key: str) -> int:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) // 1024


algorithm, runs, parameters = json.loads(sys.argv[1])
headless.start()
idle, seconds, cpu = megabytes("VmRSS"), [], []
for _ in range(runs):
    start, used = time.perf_counter(), time.process_time()
    results = headless.run(algorithm, **parameters)
    seconds.append(time.perf_counter() - start)
    cpu.append(time.process_time() - used)
peak = megabytes("VmHWM")
times = {"seconds": min(seconds), "first": seconds[0], "cpu": min(cpu)}
print(json.dumps({**times, "added": peak - idle, "peak": peak}))
