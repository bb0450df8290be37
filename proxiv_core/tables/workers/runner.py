"""The child process: a request and a file come in on standard input, and JSON goes out."""

import base64
import json
import runpy
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any


def _limit_memory(size: int) -> None:
    """Let the process take `size` bytes more than it has now, where the system allows such a limit."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):  # what the libraries reserved on import varies from machine to machine
            pages_reserved = int(Path("/proc/self/statm").read_text().split()[0])
            size += pages_reserved * resource.getpagesize()
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _encode_floats(array: Any) -> str:
    return base64.b64encode(array.astype("<f8").tobytes()).decode()


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    worker = Path(__file__).with_name(f"{sys.argv[1]}.py")
    try:
        extract = runpy.run_path(str(worker))["extract"]
    except (ImportError, AttributeError) as error:
        sys.stdout.write(json.dumps({"library": str(error)[:200]}))
        return
    _limit_memory(request["max_memory"])
    try:
        with redirect_stdout(sys.stderr):
            answer = extract(sys.stdin.buffer.read(), request)
    except MemoryError:
        answer = {"error": "it claims more data than the memory limit allows"}
    except Exception as error:  # these libraries raise nearly any type on a damaged file
        answer = {"error": str(error) or "its contents are inconsistent"}
    sys.stdout.write(json.dumps(answer, default=_encode_floats))


if __name__ == "__main__":
    main()
