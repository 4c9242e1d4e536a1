"""The first release as a peer: its files are taken from git, and it runs in a process of its own."""

import io
import json
import subprocess
import sys
import tarfile
from pathlib import Path

RELEASE = "14fdf8d"
ROOT = Path(__file__).parents[1]
LAYERS = ("saa", "bnb", "colgen", "heuristics", "operations", "pricing", "engines", "models")

SOLVE = """
import json, sys, netdesign
from bench.instances import *
from netdesign import generate
netdesign.solve(generate.risk_pooling(30, 2), backend="highs")
for expression in sys.argv[3:]:
    limits = {"time_limit": int(sys.argv[1]), "threads": eval(sys.argv[2])}
    result = netdesign.solve(eval(expression), backend="highs", **limits)
    print(json.dumps([result.runtime, result.objective, result.gap, result.stats.get("nodes")]))
"""


def solved(expressions, seconds, released, threads=None):
    """The time, objective, gap and nodes on each problem, given as Python text, now or as `released`."""
    folder = ROOT / "build" / RELEASE
    if not folder.is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "files", filter="data")
        (folder / "files/netdesign").rename(folder / "netdesign")
        for layer in LAYERS:
            (folder / "files" / layer).rename(folder / "netdesign" / layer)
        (folder / "bench").symlink_to(ROOT / "bench")
    command = [sys.executable, "-c", SOLVE, str(seconds), str(threads), *expressions]
    # The first folder on a script's path is its own, and that decides which package it imports.
    done = subprocess.run(command, cwd=folder if released else ROOT, check=True, stdout=subprocess.PIPE)
    return [json.loads(line) for line in done.stdout.splitlines()]
