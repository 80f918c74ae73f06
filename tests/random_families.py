"""Small random families that use every form of the language. They are often invalid in part, on purpose."""

import random

import ecstore

KINDS = {
    "flag": ["yes", "no"],
    "colour": ["red", "blue", "grey"],
    "size": ["0", "1", "3"],
    "gauge": ["0.5", "2"],
}
NUMERIC = ("size", "gauge")
ITEMS = ["TOP", "MID", "SIDE", "LEAF"]
PARTS = ["BOLT", "KIT", "PANEL"]


class Writer:
    """Each `require` and `forbid` has a line of its own, and a display text that names it."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.heads = {
            item: draw.sample(list(KINDS), 3 if item == "TOP" else draw.randint(1, 2)) for item in ITEMS
        }
        self.rules = 0

    def chance(self, odds):
        return self.draw.random() < odds

    def some(self, kind):
        return "|".join(self.draw.sample(KINDS[kind], self.draw.randint(1, 2)))

    def name(self, kinds):
        """An attribute as it is written, and its kind."""
        own = [it for it in self.heads[self.item] if it in kinds]
        if self.chance(0.1):
            kind = self.draw.choice(kinds)
            return f"master's {kind}", kind
        others = [(item, it) for item in ITEMS for it in self.heads[item] if it in kinds]
        if others and self.chance(0.03 if kinds == NUMERIC else 0.25):
            item, kind = self.draw.choice(others)
            return f"{item}'s {kind}", kind
        kind = self.draw.choice(own) if own else None
        return kind, kind

    def number(self, depth=2, totals=False):
        draw = self.draw
        if totals and self.chance(0.4):
            return f"total({draw.choice(['cost', 'weight'])})"
        if not depth or self.chance(0.3):
            known = [self.name(NUMERIC)[0], *self.derived]
            return draw.choice(known) or draw.choice(["1", "2", "2.5", "7"])
        a, b = self.number(depth - 1, totals), self.number(depth - 1, totals)
        one, other = self.condition(depth - 1), self.condition(0)
        return draw.choice(
            [
                *(f"({a} {op} {b})" for op in "++-*/"),
                *(f"{function}({a}, {b})" for function in ("min", "max", "mod", "mean")),
                f"{draw.choice(['abs', 'floor', 'ceil', 'round', '-'])}({a} / 3)",
                f"(if {one} then {a} else {b})",
                f"count({one}, {other}, {self.condition(0)})",
            ]
        )

    def condition(self, depth=2, totals=False):
        draw = self.draw
        if not depth or self.chance(0.2):
            name, kind = self.name(list(KINDS))
            forms = [
                f"{name} {draw.choice(['=', '!='])} {draw.choice(KINDS[kind])}",
                f"{name} in ({self.some(kind)})",
            ]
            forms += [name] * (kind == "flag") + [f"{name} != undefined"] * ("'" in name)
            return f"({draw.choice(forms + self.asked)})"
        if self.chance(0.8 if totals else 0.3):
            left = f"({self.number(depth - 1, totals)} + {self.number(0, totals)})"
            right = self.number(1, totals) if self.chance(0.5) else draw.randint(1, 30 if totals else 4)
            tests = [f"{op} {right}" for op in ("<", "<=", ">", ">=", "=", "!=")]
            return f"({left} {draw.choice([*tests, 'in (1..9 step 2|4)'])})"
        a, b = self.condition(depth - 1, totals), self.condition(depth - 1)
        return draw.choice(
            [f"(not {a})", *(f"({a} {op} {b})" for op in ("and", "or", "or", "implies", "iff"))]
        )

    def clauses(self, target):
        found = []
        for kind in self.heads[target]:
            value = self.draw.choice([self.some(kind), self.name([kind])[0] or "any", "any"])
            if self.chance(0.3):
                found.append(f"{kind}({value});")
            elif self.chance(0.25):
                found += [
                    f"{kind}({self.some(kind)}) if {self.condition(1)};"
                    for _ in range(self.draw.randint(1, 2))
                ]
                found += [f"{kind}({value}) otherwise;"] * self.chance(0.9)
        return found

    def include(self):
        below = ITEMS[ITEMS.index(self.item) + 1 :]
        target = self.draw.choice(below * 2 + PARTS)
        clauses = self.clauses(target) if target in ITEMS else []
        if target == "LEAF":
            clauses.append(
                f"tag({self.draw.choice([self.name(list(KINDS))[0], 'round(' + self.number(1) + ')', 'a|b'])});"
            )
        amounts = ["2", "0", "AR", self.number(1), f"abs({self.number(1)})"]
        clauses += self.draw.choice(
            [
                *([], [], ['scrap("10%");']),
                [f"quantity({self.draw.choice(amounts)});"],
                [f"quantity({amounts[-1]}) if {self.condition(0)};", "quantity(1) otherwise;"],
            ]
        )
        subset = " few" * (target in ITEMS and self.chance(0.15)) + " at 10" * self.chance(0.2)
        return f"include {target}{subset}" + (f" with {' '.join(clauses)} end include;" if clauses else ";")

    def block(self, depth):
        return "\n".join(self.statement(depth) for _ in range(self.draw.randint(1, 1 + depth)))

    def statement(self, depth):
        form = self.draw.choice(
            ["include"] * 4 + ["constrain", "unconstrain"] + ["if", "case", "choose", "optional"] * depth
        )
        if form == "if":
            return f"if {self.condition(1)} then {self.block(depth - 1)} else {self.block(0)} end if;"
        if form == "case":
            name, kind = self.name(list(KINDS))
            values = self.some(kind) + "|undefined" * self.chance(0.3)
            return (
                f"case {name} is when {values}: {self.block(depth - 1)} otherwise: {self.block(0)} end case;"
            )
        if form in ("choose", "optional"):
            name, default = f"pick{self.draw.randrange(10**6)}", " := no" * self.chance(0.5)
            if form == "optional":
                text = f"optional {name}{default} {self.include()}"
            else:
                text = f"choose {name}{default} is when no: {self.block(0)} when some|all: {self.block(0)} end choose;"
            self.asked.append(f"{name} = no")
            return text
        target = self.draw.choice([*ITEMS[1:], "master"])
        if form == "constrain":
            clauses = [f"flag({self.some('flag')});"] if target == "master" else self.clauses(target)
            return f'constrain {target} with {" ".join(clauses)} display("note"); end constrain;'
        return f"unconstrain {target};" if form == "unconstrain" else self.include()

    def definition(self, item):
        self.item, self.asked, self.derived, head = item, [], [], []
        for kind in self.heads[item]:
            default = f" := {self.draw.choice(KINDS[kind])}" * self.chance(0.6)
            head.append(f"{kind}({'|'.join(KINDS[kind])}){' inherited' * self.chance(0.5)}{default};")
        head += ["tag(any);"] * (item == "LEAF")
        head.append(f"subset few is {kind}({self.some(kind)}); end subset;")
        for name in ("cost", "span"):
            if self.chance(0.4):
                head.append(f"let {name} = abs({self.number()}) + {self.number(0)};")
                self.derived.append(name)
        head += [f"let lead_time = if {self.condition(0)} then 2 else 9;"] * self.chance(0.3)
        head += [f"empty when {self.condition(1)} and {self.condition(0)};"] * self.chance(0.25)
        body = self.block(2 if item == "TOP" else 1) if item != "LEAF" or self.chance(0.3) else ""
        head += [f'number "BOUGHT" when {self.condition(1)};'] * (item == "LEAF" and self.chance(0.6))
        for _ in range(self.draw.randint(0, 2)):
            self.rules += 1
            one, other = self.condition(2, totals=self.chance(0.4)), self.condition(0)
            rule = f"require {one} or {other}" if self.chance(0.5) else f"forbid {one} and {other}"
            head.append(f'{rule} display("rule {self.rules}");')
        text = "\n".join([f"component {item} is", *head, "end component;"])
        return f"{text}\nbody {item} is\n{body}\nend body;" if body else text


def definitions(seed):
    writer = Writer(seed)
    master = " ".join(
        f"{kind}({'|'.join(values[:2] if kind == 'flag' else values)});" for kind, values in KINDS.items()
    )
    return {item: writer.definition(item) for item in ITEMS} | {
        "master": f"component master is {master} end component;",
        "mean()": "function mean(a, b) is (a + b) / 2; end function;",
    }


def recorded(store, texts):
    """The version with these definitions, over a few plain parts."""
    draft = ecstore.Draft(effective="2025-01-01")
    draft.set_line("KIT", "BOLT", 3).set_line("BOUGHT", "KIT", 2).set_line("SIDE", "PANEL", 1)
    draft.set_part("BOLT", {"cost": "0.25", "weight": "1", "lead_time": 4})
    draft.set_part("KIT", {"cost": "1", "lead_time": 3, "phantom": "yes"})
    draft.set_part("PANEL", {"cost": "6", "weight": "-2.5", "lead_time": 6})
    draft.set_part("BOUGHT", {"cost": "11", "lead_time": 1})
    draft.set_part("MID", {"weight": "4", "lead_time": 2, "batch": 3})
    draft.set_part("LEAF", {"weight": "3", "cost": "2", "lead_time": 5})
    for item, text in texts.items():
        draft.define(item, text)
    store.record(draft, author="designer")
    return store.version()
