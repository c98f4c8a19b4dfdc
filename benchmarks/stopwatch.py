"""Run a command, and print its times, its peak memory and its timed messages as JSON.

A process starts with its parent's peak memory as its own, so this script stands between the large
benchmark process and the command. It imports nothing large itself. Unix only.
"""

import json
import resource
import subprocess
import sys
import time


def main(command: list[str]) -> None:
    """Run the command to its end."""
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        messages = [(time.perf_counter() - began, line.strip()) for line in process.stderr or ()]
    seconds = time.perf_counter() - began
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = {
        "status": process.returncode,
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_bytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        "messages": messages,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[1:])
