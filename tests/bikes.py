"""A family of bikes from a 150% sheet, for tests of families under change."""

from fractions import Fraction
from pathlib import Path

from lamps import JAN

SHEET = """level,part,quantity,condition
0,BIKE,1,
1,FRAME-S,1,size = S
1,FRAME-L,1,size = L
1,WHEEL,2,
2,RIM,1,
2,SPOKE,32,drive = chain
2,SPOKE,36,drive != chain
1,CHAIN,1,drive in (chain|motor)
1,BELT,1,drive = belt
1,MOTOR,1,drive = motor
1,LAMP,2,lights
"""
DRIVES = "size,drive,lights\nany,chain|belt,any\nL,motor,yes\n"
EVERY = [
    {"size": size, "drive": drive, "lights": lights}
    for size in "SL"
    for drive in ("chain", "belt", "motor")
    for lights in ("yes", "no")
]


def by_hand(size, drive, lights):
    """The bought parts of one bike, as the sheet says."""
    parts = {f"FRAME-{size}": 1, "RIM": 2, "SPOKE": 64 if drive == "chain" else 72}
    parts |= {"BELT": 1} if drive == "belt" else {"CHAIN": 1}
    return parts | ({"MOTOR": 1} if drive == "motor" else {}) | ({"LAMP": 2} if lights == "yes" else {})


class Bikes:
    """Commands on a store, with files made on the way."""

    def __init__(self, cli):
        self.cli = cli

    @staticmethod
    def file(name, text):
        Path(name).write_text(text, encoding="utf-8")
        return name

    def load(self, text=SHEET, how="--family BIKE", day=JAN, name="bike.csv"):
        return self.cli(f"import {self.file(name, text)} {how} --effective {day}")

    def refused(self, text, how="--family BIKE", day=JAN, name="bad.csv"):
        """The message. Nothing may be recorded."""
        before = self.cli.rows("log --events")
        message = self.cli.refused(f"import {self.file(name, text)} {how} --effective {day}")
        assert self.cli.rows("log --events") == before
        return message

    def define(self, text, day=JAN, how=""):
        return self.load(text, how, day, "family.gbom")

    def bought(self, how):
        """What a plan buys."""
        rows = self.cli.rows(f"requirements {how}", "part", "quantity", "action")
        return {part: Fraction(quantity) for part, quantity, action in rows if action == "buy"}

    def one(self, day=JAN, where="", item="BIKE", **choices):
        chosen = " ".join(f"--set {name}={value}" for name, value in choices.items())
        return self.bought(f"--demand {item}=1 --as-of {day} {where} {chosen}")
