"""Coverage-guided fuzzing of one parser. Needs Linux and `pip install atheris`.

    python benchmarks/fuzz.py obj --cpu-seconds 600 --out out/fuzz

A finding is anything but a sound result or a one-line InputError: a traceback, a Python warning, or 5 CPU s on
one input. Each is saved in the output folder, and the exit status is then 1.
"""

import argparse
import faulthandler
import json
import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
with atheris.instrument_imports(include=["asap"], enable_loader_override=False):
    from fuzz_targets import TARGETS

    from asap.model.errors import InputError

HANG_SECONDS = 5
MOST_KIBIBYTES = 500_000
WORD = re.compile(rb'-?\d+\.?\d*(?:[eE][-+]?\d+)?|"[^"\n]*"|\[[^][]*\]|[A-Za-z_]+')
AWKWARD = b'0 1 -1 2 3 255 65536 4294967295 1e9 1e29 1e308 -1e308 1e-320 1e999 NaN nan inf 0,5 "" null true [] {} [[]]'
AWKWARD_WORDS = [*AWKWARD.split(), b"9" * 30, b'"../x"', b'"\\u0000"', b'"\\ud800"', b"\xff\xfe", b"\xfc", b""]


class Hang(BaseException):
    pass


def mutate(seeds, data, max_size, seed):
    """Mostly change whole words or lines, which gets past the syntax far more often than changing bytes does."""
    rng = random.Random(seed)
    data = rng.choice(seeds) if rng.random() < 0.25 else data
    words = list(WORD.finditer(data))
    if not words or rng.random() < (0.8 if b"\0" in data else 0.3):
        return atheris.Mutate(data, max_size)
    if rng.random() < 0.25:
        lines = data.splitlines(keepends=True)
        at = rng.randrange(len(lines))
        lines[at : at + rng.randrange(3)] = [rng.choice(lines)] * rng.randrange(3)
        return b"".join(lines)[:max_size]
    word = rng.choice(words)
    alike = [other[0] for other in rng.choices(words, k=50) if other[0][:1].isdigit() == word[0][:1].isdigit()]
    other = rng.choice(alike if alike and rng.random() < 0.5 else AWKWARD_WORDS)
    return (data[: word.start()] + other + data[word.end() :])[:max_size]


class Campaign:
    def __init__(self, name, cpu_seconds, wall_seconds, out, scratch):
        self.name, self.out, self.scratch = name, out, scratch
        self.cpu_seconds, self.wall_seconds = cpu_seconds, wall_seconds
        so_far = json.loads(os.environ.get("FUZZ_SO_FAR", "null")) or (time.monotonic(), 0, 0, [])
        self.started, self.tried, self.accepted, self.findings = so_far

    def attempt(self, data):
        self.tried += 1
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            TARGETS[self.name].parse(data, Path(self.scratch.name))
            self.accepted += 1
        except InputError as error:
            if len(str(error).splitlines()) != 1:
                self.record(data, error)
        except (Exception, Hang) as error:
            self.record(data, error)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        if time.process_time() >= self.cpu_seconds or time.monotonic() - self.started >= self.wall_seconds:
            self.finish()
        if self.tried % 500 == 0 and resident_kibibytes() > MOST_KIBIBYTES:
            self.restart()

    def restart(self):
        """Atheris leaks as it traces. The same process goes on afresh, from the corpus on disk."""
        self.scratch.cleanup()
        so_far = json.dumps([self.started, self.tried, self.accepted, self.findings])
        os.execve(sys.executable, sys.orig_argv, os.environ | {"FUZZ_SO_FAR": so_far})

    def record(self, data, error):
        frames = traceback.extract_tb(error.__traceback__)
        place = next((frame for frame in reversed(frames) if "asap" in Path(frame.filename).parts), frames[-1])
        label = f"{self.name}-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if label not in self.findings:
            self.findings.append(label)
            (self.out / f"{label}.input").write_bytes(data)
            (self.out / f"{label}.txt").write_text("".join(traceback.format_exception(error)), errors="replace")

    def finish(self):
        figures = {"wall_s": round(time.monotonic() - self.started), "cpu_s": round(time.process_time())}
        figures |= {"inputs": self.tried, "accepted": self.accepted, "findings": sorted(self.findings)}
        print(json.dumps({"parser": self.name, **figures}), flush=True)
        self.scratch.cleanup()
        os._exit(bool(self.findings))  # libFuzzer's loop has no other way out


def resident_kibibytes():
    return int(re.search(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def hang(*_):
    raise Hang


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parser", choices=TARGETS)
    parser.add_argument("--cpu-seconds", type=float, default=600)
    parser.add_argument("--wall-seconds", type=float, default=float("inf"))
    parser.add_argument("--out", type=Path, default=Path("out/fuzz"))
    arguments = parser.parse_args()
    corpus = arguments.out / f"{arguments.parser}-corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = TARGETS[arguments.parser].seeds()
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    limits = arguments.cpu_seconds, arguments.wall_seconds
    campaign = Campaign(arguments.parser, *limits, arguments.out, tempfile.TemporaryDirectory())
    warnings.simplefilter("error")
    faulthandler.enable()
    signal.signal(signal.SIGPROF, hang)
    signal.signal(signal.SIGUSR1, lambda *_: setattr(campaign, "cpu_seconds", 0))  # stop early, with the figures
    flags = [f"-max_len={2 * max(map(len, seeds))}", f"-artifact_prefix={arguments.out}/"]
    flags += [f"-seed={campaign.tried + 1}", "-timeout=3600", "-mutate_depth=3"]
    atheris.Setup([sys.argv[0], str(corpus), *flags], campaign.attempt, custom_mutator=partial(mutate, seeds))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
