"""The stored machine file, and reading a text as one."""

from pathlib import Path

import gkp_mbqc as gm

SAMPLE = Path(__file__).parent / "samples" / "machine-v1.toml"


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    return gm.read_machine(path)
