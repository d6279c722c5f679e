"""The `viscofem` command."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from importlib import resources
from importlib.metadata import version
from pathlib import Path

from viscofem.analysis.run import run
from viscofem.errors import InputError, SolveError
from viscofem.inputs.case_file import read_case
from viscofem.model.plan import Plan
from viscofem.parallel import on_all, on_root, world
from viscofem.results.files import unused


def say(line: str) -> None:
    if world.rank == 0:
        print(line, flush=True)


def exit_status(action: Callable[[], None]) -> int:
    """Runs `action`, and turns an error that users can expect into one message and a status."""
    try:
        action()
    except (InputError, SolveError, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt) and not error.args and world.size > 1:
            raise  # outside a solve the ranks have not agreed to stop, so this ends them all
        if world.rank == 0:
            print(f"error: {str(error) or 'interrupted'}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, InputError) else 3
    return 0


def results_folder(given: Path | None, default: Path, reuse: bool) -> Path:
    """Without --out, a new run takes a new numbered folder, and one that reuses takes the newest."""

    def choose() -> Path:
        if not reuse:
            return unused(default)
        pattern = re.compile(re.escape(default.name) + r"(?:-(\d+))?")
        found = default.parent.iterdir() if default.parent.is_dir() else ()
        numbered = [(int(match[1] or 1), path) for path in found if (match := pattern.fullmatch(path.name))]
        return max(numbered)[1] if numbered else default

    return given or on_root(world, choose)


def _plan(arguments: argparse.Namespace) -> Plan:
    replacements = {}
    for pair in arguments.material:
        name, _, file = pair.partition("=")
        if not name or not file:
            raise InputError(f"must be NAME=FILE.toml, not {pair!r}", "--material")
        replacements[name] = Path(file)
    return on_all(world, lambda: read_case(arguments.case, replacements))


def _run(arguments: argparse.Namespace) -> None:
    plan, case = _plan(arguments), arguments.case
    default = case.with_name(f"{case.stem}_results")
    out = results_folder(arguments.out, default, arguments.resume or arguments.overwrite)
    try:
        run(plan, out, arguments.resume, arguments.overwrite, not arguments.quiet, world)
    except SolveError as error:
        kept = f". The results so far are kept in {out}" if error.result is not None else ""
        raise SolveError(f"{case}: {error}{kept}") from None
    except KeyboardInterrupt as error:
        if not error.args:
            raise
        raise KeyboardInterrupt(
            f"{case}: {error}. The results so far are in {out}; go on with --resume"
        ) from None
    if not arguments.quiet:
        say(f"results are in {out}")


def _check(arguments: argparse.Namespace) -> None:
    say("\n".join([*_plan(arguments).describe(), f"{arguments.case}: no faults found"]))


def _new(arguments: argparse.Namespace) -> None:
    path = Path(arguments.name if arguments.name.lower().endswith(".toml") else f"{arguments.name}.toml")
    example = resources.files("viscofem.inputs").joinpath("example.toml").read_text(encoding="utf-8")

    def write() -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(example)
        except OSError as error:
            raise InputError(f"was not written: {error.strerror}", file=str(path)) from None

    on_root(world, write)
    say(f"wrote {path}; solve it with: viscofem run {path}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="viscofem",
        description="Finite elements for viscoelastic rubber at large strain.",
        epilog="Exit status: 0 done; 2 bad input; 3 the solve could not go on (results so far are kept).",
    )
    parser.add_argument("--version", action="version", version=f"viscofem {version('viscofem')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser("run", help="solve a case, also under mpirun", allow_abbrev=False)
    check = commands.add_parser(
        "check", help="read and describe a case, and solve nothing", allow_abbrev=False
    )
    for command, action in ((solve, _run), (check, _check)):
        command.set_defaults(action=action)
        command.add_argument("case", type=Path, metavar="CASE.toml")
        command.add_argument(
            "--material",
            action="append",
            default=[],
            metavar="NAME=FILE.toml",
            help="use this material file for the region NAME, or for `all`",
        )
    solve.add_argument(
        "--out", type=Path, metavar="DIR", help="default: a new folder CASE_results beside the case"
    )
    earlier = solve.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="go on from the last checkpoint")
    earlier.add_argument("--overwrite", action="store_true", help="replace the results of an earlier run")
    solve.add_argument("--quiet", action="store_true", help="print errors only")

    new = commands.add_parser("new", help="write a commented example case to start from")
    new.set_defaults(action=_new)
    new.add_argument("name", metavar="NAME")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    # A name that the terminal cannot show must not end a run.
    getattr(sys.stdout, "reconfigure", lambda **_: None)(errors="backslashreplace")
    return exit_status(lambda: arguments.action(arguments))
