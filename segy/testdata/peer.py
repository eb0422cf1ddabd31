"""Reads files with segyio for the Go tests, and prints JSON.

peer.py dump FIELD,FIELD,... FILE...     every header and sample
peer.py time FILE CHANNELS stream|mmap   CPU seconds to index and to read
"""

import json
import os
import sys
import time

import segyio
import segyio.su


def dump(path: str, fields: list[str]) -> dict[str, object]:
    endian = "little" if os.path.basename(path).startswith("little") else "big"
    is_su = path.endswith(".su")
    with (segyio.su.open if is_su else segyio.open)(path, ignore_geometry=True, endian=endian) as file:
        contents: dict[str, object] = {
            "Headers": [{name: header[getattr(segyio.su, name)] for name in fields} for header in file.header],
            "Traces": file.trace.raw[:].tolist(),
        }
        if not is_su:
            contents["Micros"] = file.bin[segyio.su.hdt]
            contents["Text"] = file.text[0][:80].decode().rstrip()
        return contents


def index_and_read(path: str, channels: int, mapped: bool) -> dict[str, float]:
    start = time.process_time()
    with segyio.open(path, ignore_geometry=True) as file:
        if mapped:
            file.mmap()
        su = segyio.su
        index = [file.attributes(field)[:] for field in (su.fldr, su.sx, su.sy, su.gx, su.gy)]
        check = float(sum(column.sum(dtype="int64") for column in index))
        indexed = time.process_time()
        for first in range(0, file.tracecount, channels):
            check += float(file.trace.raw[first : first + channels][-1, -1])
    return {"Index": indexed - start, "Read": time.process_time() - indexed, "Check": check}


if sys.argv[1] == "dump":
    print(json.dumps([dump(path, sys.argv[2].split(",")) for path in sys.argv[3:]]))
else:
    print(json.dumps(index_and_read(sys.argv[2], int(sys.argv[3]), sys.argv[4] == "mmap")))
