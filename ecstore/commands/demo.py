"""A guided tour, which runs the very commands that it prints."""

import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from importlib.resources import as_file, files
from io import StringIO
from pathlib import Path

import click

import ecstore
from ecstore.commands.output import say
from ecstore.commands.terminal import named_store, store_option
from ecstore.storage.urls import is_url

LONGEST_OUTPUT = 16

# What to say, then the commands to run. {key} is what `key create` printed.
TOUR = (
    (
        "A desk lamp: load its parts and its structure.",
        "import lamp-parts.csv lamp-bom.csv --id LAMP-1 --effective 2025-01-06 --reason 'First release'",
    ),
    (
        "The arm sags in use. From March, each joint gets a stiffer spring and a second washer.",
        "record --id ECO-1 --effective 2025-03-01 --remove JOINT SPRING-40 --set JOINT SPRING-60 1 "
        "--set JOINT WASHER-M5 2 --reason 'Arm sags'",
    ),
    (
        "Later we learn that nylon washers have been fitted since February. That goes in beneath ECO-1.",
        "record --id ECO-2 --effective 2025-02-01 --replace WASHER-M5 NYLON-5 --reason 'Steel squeaks' "
        "--part NYLON-5 cost=0.05 --part NYLON-5 'description=Nylon washer M5'",
    ),
    ("Nobody has to mend ECO-1: its second washer is now a nylon one.", "bom JOINT --as-of 2025-03-01"),
    (
        "And this is what we believed of that same day, when we ordered the parts.",
        "bom JOINT --as-of 2025-03-01 --known-at ECO-1",
    ),
    (
        "A customer wants a longer cord. The order gets a branch, which later changes to main leave alone.",
        "branch create order-17",
        "record --branch order-17 --id ORDER-17 --effective 2025-04-01 --set LAMP CORD 3",
        "diff main order-17",
    ),
    (
        "The lamp becomes a family, described once. A customer configures one, and we cost and plan that order.",
        "import desk-lamp.gbom --id FAMILY-1 --effective 2025-05-01",
        "generate DESK-LAMP --set reach=900 --set mount=clamp --set finish=brass --order order-18 --levels 1",
        "cost DESK-LAMP --branch order-18",
        "requirements --demand DESK-LAMP=50 --branch order-18 --shortages",
    ),
    (
        "An auditor asks about ECO-2. With our public key they can check this file, and they need no store.",
        "key create plant.key --name plant.example",
        "prove ECO-2 --signing-key plant.key --output ECO-2.proof",
        "verify --proof ECO-2.proof --public-key {key}",
    ),
)
NEXT = (
    "bom LAMP --total",
    "where-used NYLON-5",
    "timeline JOINT",
    "record --set BASE FOOT 5 --dry-run",
    "requirements --demand LAMP=50 --method net",
    "generate DESK-LAMP --set reach=700",
    "blame JOINT",
    "log",
    "verify",
)


@click.command(params=[store_option()])
@click.pass_context
def demo(context: click.Context, store: str | None) -> None:
    """Build an example store and show what ecstore does.

    The store goes in a new temporary folder, unless --store names a place.

    \b
    Example:
      ecstore demo
    """
    place = named_store(store) or str(Path(tempfile.mkdtemp(prefix="ecstore-demo-")) / "lamp.db")
    ecstore.create(place).close()
    place = place if is_url(place) else str(Path(place).absolute())
    with as_file(files("ecstore")) as package, tempfile.TemporaryDirectory() as folder, chdir(folder):
        for example in (package / "examples").iterdir():
            shutil.copyfile(example, example.name)
        _tour(context.find_root().command, place)
    say()
    say("The store is yours to play with. Try:", bold=True)
    # A URL may hold a password, and without its options it would name another server.
    named, folder = "THE-URL-THAT-YOU-GAVE" if is_url(place) else place, str(Path(sys.executable).parent)
    windows = sys.platform == "win32"
    if not shutil.which("ecstore"):
        say(
            f'  $env:PATH = "{folder};$env:PATH"'
            if windows
            else f'  export PATH={shlex.quote(folder)}:"$PATH"'
        )
    say(f'  $env:ECSTORE_STORE = "{named}"' if windows else f"  export ECSTORE_STORE={shlex.quote(named)}")
    for command in NEXT:
        say(f"  ecstore {command}")


def _tour(cli: click.Command, place: str) -> None:
    key = ""
    for story, *commands in TOUR:
        say()
        say(story, bold=True)
        for pattern in commands:
            command = pattern.format(key=key)
            say(f"$ ecstore {command}", fg="cyan")
            with redirect_stdout(StringIO()) as printed:
                cli.main(["--store", place, *shlex.split(command)], "ecstore", standalone_mode=False)
            lines = printed.getvalue().splitlines()
            key = lines[0] if command.startswith("key create") else key
            for line in lines if len(lines) <= LONGEST_OUTPUT else [*lines[:4], "...", lines[-1]]:
                say(line)
