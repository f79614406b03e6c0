"""Coverage-guided fuzzing of one parser. Needs Linux and `pip install atheris`.

    python benchmarks/fuzz.py obj --cpu-seconds 600 --out out/fuzz

A finding is anything but a sound result or a one-line InputError: a traceback, a Python warning, or 5 CPU s on
one input. Each is saved in the output folder, and the exit status is then 1. A run goes on from the corpus and
the CPU time in that folder, so it can be stopped at any moment; delete PARSER.json to count afresh.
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

    from asap.core.errors import InputError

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
    def __init__(self, name, cpu_seconds, out, scratch):
        self.name, self.cpu_seconds, self.out, self.scratch = name, cpu_seconds, out, scratch
        self.figures_file = out / f"{name}.json"
        so_far = json.loads(self.figures_file.read_text()) if self.figures_file.exists() else {}
        self.spent, self.findings = so_far.get("cpu_s", 0), so_far.get("findings", [])
        self.tried, self.accepted = so_far.get("inputs", 0), so_far.get("accepted", 0)
        self.saved_at = time.process_time()  # imports and seeds do not count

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
        if time.process_time() - self.saved_at >= 2:
            self.save()
            if self.spent >= self.cpu_seconds:
                self.finish()
            if resident_kibibytes() > MOST_KIBIBYTES:  # Atheris leaks as it traces
                self.scratch.cleanup()
                os.execv(sys.executable, sys.orig_argv)

    def save(self):
        now = time.process_time()
        self.spent, self.saved_at = self.spent + now - self.saved_at, now
        figures = {"parser": self.name, "cpu_s": round(self.spent, 2), "inputs": self.tried, "accepted": self.accepted}
        draft = self.figures_file.with_suffix(".new")
        draft.write_text(json.dumps(figures | {"findings": sorted(self.findings)}) + "\n")
        draft.replace(self.figures_file)

    def record(self, data, error):
        frames = traceback.extract_tb(error.__traceback__)
        place = next((frame for frame in reversed(frames) if "asap" in Path(frame.filename).parts), frames[-1])
        label = f"{self.name}-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if label not in self.findings:
            self.findings.append(label)
            (self.out / f"{label}.input").write_bytes(data)
            (self.out / f"{label}.txt").write_text("".join(traceback.format_exception(error)), errors="replace")

    def finish(self):
        print(self.figures_file.read_text(), end="", flush=True)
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
    parser.add_argument("--out", type=Path, default=Path("out/fuzz"))
    arguments = parser.parse_args()
    corpus = arguments.out / f"{arguments.parser}-corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = TARGETS[arguments.parser].seeds()
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    campaign = Campaign(arguments.parser, arguments.cpu_seconds, arguments.out, tempfile.TemporaryDirectory())
    warnings.simplefilter("error")
    faulthandler.enable()
    signal.signal(signal.SIGPROF, hang)
    flags = [f"-max_len={2 * max(map(len, seeds))}", f"-artifact_prefix={arguments.out}/"]
    flags += [f"-seed={campaign.tried + 1}", "-timeout=3600", "-mutate_depth=3"]
    atheris.Setup([sys.argv[0], str(corpus), *flags], campaign.attempt, custom_mutator=partial(mutate, seeds))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
