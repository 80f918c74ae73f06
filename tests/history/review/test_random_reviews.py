"""Several people review at random, under random policies, by commands and by routes.

The model below knows only who did what. Whenever a guarded branch comes to show anything else, it must be by the
release of a proposal that the model holds to be fully signed, and by the very edits that its approvers read.
"""

import random
import shlex
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count, product
from pathlib import Path

import pytest
from conftest import CommandLine
from served import client

import ecstore
from ecstore.web.serving import running

GROUPS = {"design": (), "tooling": ("buying",), "inspector": ("quality",), "chief": ("quality", "buying")}
BRANCHES = ("main", "line", "study")
DAYS = ("2031-01-01", "2031-03-01", "2031-06-01")
PARTS = ("SHADE", "CORD", "BULB", "BASE")
STEPS = 110


@dataclass(frozen=True)
class Rules:
    approvals: int = 0
    require: frozenset = frozenset()
    exempt: frozenset = frozenset()
    locked: bool = False

    def is_weakened_by(self, new):
        kept = new.approvals >= self.approvals and new.require >= self.require and new.exempt <= self.exempt
        return not kept or self.locked > new.locked


@dataclass
class Pending:
    branch: str
    status: str = "open"
    proposers: set = field(default_factory=set)
    authors: set = field(default_factory=set)
    read: dict = field(default_factory=dict)  # by approver, what the proposal held when they signed
    rules: Rules | None = None

    def is_signed(self, rules):
        groups = {group for it in self.read for group in GROUPS[it]}
        return self.status == "open" and len(self.read) >= max(1, rules.approvals) and groups >= rules.require


class Commands:
    remote = False

    def __init__(self, location):
        self.location = location

    def __call__(self, user, command, _route, _body, _upload=None):
        return CommandLine().run(f"{command} --author {user} --store {self.location}").exit_code == 0


class Routes:
    remote = True

    def __init__(self, clients):
        self.clients = clients

    def __call__(self, user, _command, route, body, upload=None):
        how = {"params": body, "content": upload} if upload else {"json": body}
        reply = self.clients[user].post(f"/{route}", **how)
        assert reply.status_code < 500, reply.text
        return reply.status_code == 200


class Office:
    def __init__(self, store, chance, doors):
        self.store, self.chance, self.doors = store, chance, doors
        self.rules, self.pending, self.numbers, self.met = (
            dict.fromkeys(BRANCHES, Rules()),
            {},
            count(),
            Counter(),
        )

    def shown(self, branch):
        """All that a branch shows, with its stock apart."""
        design, stock = [], []
        for day, serial in product(DAYS, (None, "7")):
            version = self.store.version(branch=branch, as_of=day, serial=serial)
            parts = version.parts()
            stock.append({part: data.pop("stock", None) for part, data in parts.items()})
            design.append((list(version.lines()), parts, self.store.attachments("LAMP", version)))
        return design, stock

    def step(self):
        self.user, self.door = self.chance.choice(list(GROUPS)), self.chance.choice(self.doors)
        before, rules = {it: self.shown(it) for it in BRANCHES}, dict(self.rules)
        live = [id for id, it in self.pending.items() if it.status in ("open", "returned")]
        id = self.chance.choice(live[-3:] or [None]) if self.chance.random() < 0.9 else None
        id = id or self.chance.choice([*self.pending, None])
        acts = [self.write] * 3 + [self.policy] + [self.decide] * (9 if id else 0)
        released = self.chance.choice(acts)(id)
        for branch, it in rules.items():
            if (it.approvals or it.require) and branch != released:
                (design, stock), (old_design, old_stock) = self.shown(branch), before[branch]
                assert design == old_design
                assert stock == old_stock or "stock" in it.exempt
                self.met["exempt"] += stock != old_stock
        for branch, it in self.rules.items():
            held = (self.store.policies(branch=branch) or [Rules()])[-1]
            assert Rules(held.approvals, frozenset(held.require), frozenset(held.exempt), held.locked) == it
        for id, it in self.pending.items():
            held = self.store.proposal(id)
            assert (held.status, set(held.approved_by)) == (it.status, set(it.read)), id

    def some_write(self, branch):
        pick, day = self.chance.choice, self.chance.choice(DAYS)
        part, amount, on = pick(PARTS), self.chance.randint(1, 9), f"--branch {branch} --effective {day}"
        where, other = {"branch": branch, "effective": day}, pick(BRANCHES)
        change = pick([it.id for it in self.store.log(branch=pick([branch, other]))])
        line, stock = (
            {"parent": "LAMP", "part": part, "quantity": amount},
            {"part": part, "fields": {"stock": amount}},
        )
        Path("d.pdf").write_bytes(drawing := b"drawing %d" % amount)
        Path("b.csv").write_bytes(sheet := f"parent,part,quantity\nLAMP,{part},{amount}\n".encode())
        return pick(
            [
                (f"record {on} --set LAMP {part} {amount}", "changes", where | {"set": [line]}),
                (
                    f"record {on} --set LAMP {part} {amount} --serials 5..",
                    "changes",
                    where | {"set": [line], "serials": "5.."},
                ),
                (f"record {on} --part {part} stock={amount}", "changes", where | {"parts": [stock]}),
                (
                    f"record {on} --part {part} stock={amount} --set LAMP {part} {amount}",
                    "changes",
                    where | {"parts": [stock], "set": [line]},
                ),
                (
                    f"record {on} --replace {part} BULB",
                    "changes",
                    where | {"replace": [{"old": part, "new": "BULB"}]},
                ),
                (f"record {on} --revise LAMP", "changes", where | {"revise": ["LAMP"]}),
                (f"import b.csv {on}", "imports", where | {"name": "b.csv"}, sheet),
                (
                    f"attach d.pdf --part LAMP {on}",
                    "attachments",
                    where | {"name": "d.pdf", "part": "LAMP"},
                    drawing,
                ),
                (
                    f"merge {other} --into {branch} --theirs",
                    "branches/merge",
                    {"source": other, "into": branch, "theirs": True},
                ),
                (
                    f"pick {change} --branch {branch} --theirs",
                    "changes/pick",
                    {"id": change, "branch": branch, "theirs": True},
                ),
                (f"revert {change} --branch {branch}", "changes/revert", {"id": change, "branch": branch}),
                (
                    f"withdraw {change} --branch {branch}",
                    "changes/withdraw",
                    {"id": change, "branch": branch},
                ),
                (
                    f"reschedule {change} {day} --branch {branch}",
                    "changes/reschedule",
                    where | {"id": change},
                ),
                (f"branch update {branch} --theirs", "branches/update", {"name": branch, "theirs": True}),
            ]
        )

    def write(self, id):
        branch = self.chance.choice(BRANCHES)
        reworks = id and self.chance.random() < 0.25
        branch = self.pending[id].branch if reworks else branch
        command, route, body, *upload = self.some_write(branch)
        if reworks:
            self.propose(branch, f"{command} --rework {id}", route, body | {"rework": id}, *upload, id=id)
        elif self.chance.random() < 0.5:
            self.propose(branch, f"{command} --propose", route, body | {"propose": True}, *upload)
        else:
            self.met["held back"] += not self.door(self.user, command, route, body, *upload)

    def propose(self, branch, *request, id=None, rules=None):
        position = self.store.position()
        self.door(self.user, *request)
        if self.store.position() > position:
            assert id is None or self.pending[id].status in ("open", "returned")
            (event,) = self.store.events(after=position)
            assert (event.topic, event.branch) == ("propose", branch) and id in (None, event.subject)
            it = self.pending.setdefault(event.subject, Pending(branch))
            it.status, it.read, it.rules = "open", {}, rules
            it.proposers.add(self.user)
            it.authors |= {
                self.user,
                *(change.author for change in self.store.proposal(event.subject).changes),
            }
            self.met["reworked"] += bool(id)

    def policy(self, _):
        branch, maybe = self.chance.choice(BRANCHES[:2]), lambda odds: self.chance.random() < odds
        old, groups = self.rules[branch], frozenset(it for it in ("quality", "buying") if maybe(0.3))
        new = Rules(
            self.chance.choice((0, 1, 1, 1, 2)), groups, frozenset(["stock"] * maybe(0.6)), maybe(0.3)
        )
        body = {"branch": branch, "approvals": new.approvals, "locked": new.locked}
        command = f"policy --branch {branch} --approvals {new.approvals} --{'no-' * (not new.locked)}lock"
        for name, names in (("require", sorted(new.require)), ("exempt", sorted(new.exempt))):
            body |= {name: names} if names else {f"no_{name}": True}
            command += "".join(f" --{name} {it}" for it in names) or f" --no-{name}"
        if maybe(0.3):
            self.propose(branch, f"{command} --propose", "policies", body | {"propose": True}, rules=new)
            return
        barred = (old.locked or self.door.remote) and old.is_weakened_by(new)
        assert self.door(self.user, command, "policies", body) != barred
        self.rules[branch] = old if barred else new
        self.met["locked"] += barred

    def content(self, id):
        edits = [
            (it.id, it.effective, it.until, it.serials, it.lines, it.parts)
            for it in self.store.proposal(id).changes
        ]
        return edits, self.store.proposal(id).action, self.store.attachments(id)

    def decide(self, id):
        it, user = self.pending[id], self.user
        is_open, is_live = it.status == "open", it.status in ("open", "returned")
        act = self.chance.choice(
            ["approve"] * 12 + ["release"] * 6 + ["undo", "return", "reject", "withdraw", "attach", "again"]
        )

        def does(command, route, *upload, **body):
            return self.door(user, f"{command} {shlex.quote(id)}", route, body or {"id": id}, *upload)

        if act == "approve":
            done, may = (
                does("approve", "proposals/approve"),
                is_open and user not in it.authors | it.read.keys(),
            )
            assert done <= may and (
                done == may or self.store.proposal(id).action.startswith(("merge", "pick"))
            )
            it.read |= {user: self.content(id)} if done else {}
        elif act == "undo":
            assert does("approve --undo", "proposals/approve", id=id, undo=True) == (
                is_open and user in it.read
            )
            it.read = {name: read for name, read in it.read.items() if name != user or not is_open}
        elif act == "return":
            assert does("return --reason No", "proposals/return", id=id, reason="No") == is_open
            it.status, it.read = ("returned", {}) if is_open else (it.status, it.read)
        elif act == "reject":
            assert does("reject", "proposals/reject") == is_live
            it.status = "rejected" if is_live else it.status
        elif act == "withdraw" and it.status != "released":
            done = does("withdraw", "changes/withdraw")
            assert done == (is_live and user in it.proposers)
            it.status = "withdrawn" if done else it.status
        elif act == "attach":
            Path("t.txt").write_bytes(report := b"report %d" % next(self.numbers))
            assert does("attach t.txt --to", "attachments", report, to=id, name="t.txt") == is_live
            it.read, it.authors = ({}, it.authors | {user}) if is_live else (it.read, it.authors)
        elif act == "again":
            self.propose(
                it.branch,
                f"propose --again --id {id}",
                "changes",
                {"id": id, "again": True},
                id=id,
                rules=it.rules,
            )
        elif act == "release":
            return self.release(id, it, does)
        return None

    def release(self, id, it, does):
        try:
            possible = bool(self.store.review(id))
        except ecstore.EcstoreError:
            possible = False
        signed, position = it.is_signed(self.rules[it.branch]), self.store.position()
        assert does("release", "proposals/release") == (signed and possible)
        if not (signed and possible):
            self.met["unsigned"] += possible
            return None
        (edits, _, _) = content = self.content(id)
        assert all(read == content for read in it.read.values())
        new = [
            one for one in self.store.log(branch=it.branch) if one.position > position and not one.follow_up
        ]
        approved = [edit for edit in edits if not self.store.change(edit[0]).follow_up]
        assert [
            (one.id, one.effective, one.until, one.serials, one.lines, one.parts) for one in new
        ] == approved
        it.status, self.rules[it.branch] = "released", it.rules or self.rules[it.branch]
        self.met["released"] += 1
        return it.branch


@pytest.mark.parametrize("seed", range(4))
def test_nothing_reaches_a_guarded_branch_without_its_approvals(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ecstore.create("office.db") as store, ExitStack() as stack:
        first = ecstore.Draft(effective="2030-01-01").set_line("LAMP", "SHADE", 2).set_line("LAMP", "CORD", 1)
        for part in PARTS:
            first.set_part(part, {"stock": 0})
        store.record(first, author="founder")
        for name in BRANCHES[1:]:
            store.create_branch(name, author="founder")
        tokens = {
            name: store.add_user(name, "approver", groups=it, author="founder") for name, it in GROUPS.items()
        }
        url = stack.enter_context(running("office.db", workers=2))
        routes = Routes({name: stack.enter_context(client(url, token)) for name, token in tokens.items()})
        office = Office(store, random.Random(seed), [Commands("office.db"), routes])
        store.set_policy(1, exempt=["stock"], author="founder")
        office.rules["main"] = Rules(1, exempt=frozenset(["stock"]))
        for _ in range(STEPS):
            office.step()
        store.verify()
    assert office.met["released"] and office.met["unsigned"] and office.met["held back"], office.met
