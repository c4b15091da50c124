"""Which modules stand where in a generated model.

Patterns are cut from the axiom and from successors, so that productions apply even when their contexts are deep.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from support.generated_models_code import Coder

MOST_MODULES = 600  # in any string, whichever productions apply
DECLARED = {"Leaf": ("age", "area", "defence"), "Le": ("mass",), "Larva": ("id", "gut"), "Bud": ()}


class Kind(NamedTuple):
    name: str  # `?2` stands for the `?(2,1)` that opens a sub-L-system
    arity: int = 0


OPEN, CLOSE, BRANCH_END, CUT, LEAVE = map(Kind, "[]=%$")
QUERIES = [Kind("?P", 3), Kind("?P", 2), Kind("?H", 3), Kind("?L", 3), Kind("?U", 3)]
MOVES = [Kind(name, arity) for name in "FFfGg+-&^/" for arity in (0, 1)] + [Kind("\\", 1), Kind("|"), Kind("!", 1)]


@dataclass
class Rule:
    left: list
    predecessor: list
    right: list
    successor: list


@dataclass
class System:
    label: int
    ring: bool
    listed: list
    considers: bool
    stochastic: bool
    words: list = field(default_factory=list)  # pieces of string that this system is likely to meet
    rules: dict = field(default_factory=dict)  # by section
    depths: dict = field(default_factory=dict)

    def sees(self, kind):
        return (kind.name in self.listed) == self.considers


def _closing(word, position):
    """Where the branch that holds `position` closes, or the end of the word."""
    depth = 0
    while position < len(word) and (depth := depth + (word[position] == OPEN) - (word[position] == CLOSE)) >= 0:
        position += 1
    return position


class Planner:
    def __init__(self, random, extended, turtle):
        self.random, self.extended, self.turtle = random, extended, turtle
        self.coder = Coder(random, extended)
        self.chance = self.coder.chance
        self.unbalanced = not turtle and self.chance(0.15)
        self.many_rules, self.many_types = self.chance(0.05), self.chance(0.04)
        self.declared = DECLARED if extended and self.chance(0.6) else {}
        letters = random.sample("ABCDIJKMNO", 9 if self.many_rules else random.randint(2, 6))
        self.kinds = [Kind(letter, random.choice([0, 0, 1, 1, 2, 3])) for letter in [*letters, letters[0]]]
        self.kinds += [Kind(letter, arity) for letter in letters for arity in range(4)] * self.many_rules
        self.kinds += [Kind(name, len(fields)) for name, fields in self.declared.items()]
        self.kinds += random.sample(MOVES, 5 if turtle else random.randint(0, 2))
        count = random.randint(2, 3) if not turtle and self.chance(0.2) else 1
        self.systems = [self.system(label) for label in range(1, count + 1)]
        self.axiom = self.word(self.systems[0], 50 if self.many_rules else random.randint(6, 14), nested=2)
        if count > 1:
            self.axiom += self.call(self.systems[0], 1) + self.word(self.systems[0], random.randint(0, 2))
        self.systems[0].words.append(self.axiom)
        for system in self.systems:
            self.plan(system)

    def system(self, label):
        names = sorted({kind.name for kind in self.kinds} - {"\\"})  # it would continue the line
        listed, considers = [], self.chance(0.15)
        if considers:
            listed = self.random.sample(names, max(len(names) - 2, 2)) + ["[", "]"] * self.chance(0.7)
        elif self.chance(0.35):
            listed = self.random.sample(names, self.random.randint(1, 2))
            listed += self.random.choice([[], [], [], [], ["[", "]"], ["["], ["]"]])
        # cpfg never leaves a ring in which a context finds nothing to look at.
        ring = self.chance(0.15) and (self.extended or not listed)
        return System(label, ring, listed, considers, self.chance(0.3))

    def word(self, system, length, nested=1):
        word = []
        while len(word) < length:
            if nested and self.chance(0.22):
                word += [OPEN, *self.word(system, self.random.randint(0, 3), nested - 1), CLOSE]
            elif self.unbalanced and self.chance(0.1):
                word.append(self.random.choice([OPEN, CLOSE]))
            elif nested and system.label < len(self.systems) and self.chance(0.08):
                word += self.call(system, nested - 1)
            elif self.turtle and self.chance(0.2):
                word.append(self.random.choice(QUERIES))
            elif nested < 2 and self.chance(0.02):
                word.append(CUT)
            else:
                word.append(self.random.choice(self.kinds))
        return word

    def call(self, caller, nested):
        system = self.random.choice(self.systems[caller.label :])
        inside = self.word(system, self.random.randint(1, 4), nested)
        system.words.append(inside)
        return [Kind(f"?{system.label}", 2), *inside, LEAVE]

    def plan(self, system):
        random = self.random
        counts = {"growth": random.randint(41, 50) if self.many_rules and system.label == 1 else random.randint(1, 6)}
        counts |= {name: random.randint(1, 3) for name in ("decomposition", "homomorphism") if self.chance(0.35)}
        system.words = system.words or [self.word(system, 3)]
        for section, count in counts.items():
            rules = []
            for _ in range(count):
                rules.append(self.rule(system, section, rules))
                if system.stochastic and section == "growth" and self.chance(0.4):
                    rules.append(replace(rules[-1], successor=self.successor(system, rules[-1].predecessor, section)))
            if self.chance(0.8):  # the particular before the general, so that fewer are hidden
                rules.sort(key=lambda rule: -len(rule.left + rule.predecessor + rule.right))
            system.rules[section] = rules
            system.depths[section] = random.choice([None, None, 1, 2, 2, 3, 3, 0]) if section != "growth" else None

    def rule(self, system, section, earlier):
        """Tries for a place that no earlier rule was cut from."""
        for _ in range(6):
            word = self.random.choice([system.words[0], system.words[0], self.random.choice(system.words)])
            places = [index for index, kind in enumerate(word) if kind in self.kinds or self.rarely_rewritten(kind)]
            word, start = (word, self.random.choice(places)) if places else ([self.random.choice(self.kinds)], 0)
            if all(rule.predecessor[0] != word[start] for rule in earlier):
                break
        end = start + 1
        while end < len(word) and word[end] in self.kinds and self.chance(0.12):
            end += 1
        sizes = [0, 0, 0, 1, 1, 2, 3, 5]
        left = self.left_context(system, word, start, self.random.choice(sizes))
        right = self.right_context(system, word, end, self.random.choice(sizes))
        if (context := self.random.choice([left, right])) and self.chance(0.08):  # a near miss
            context[self.random.randrange(len(context))] = self.random.choice(self.kinds)
        return Rule(left, word[start:end], right, self.successor(system, word[start:end], section))

    def rarely_rewritten(self, kind):
        return self.chance(0.15) and kind not in QUERIES and (self.extended or kind == CUT)

    def successor(self, system, predecessor, section):
        word = self.word(system, self.random.choice([0, 1, 1, 2, 2, 3, 4]))
        if self.chance(0.6 if section == "growth" else 0.25):
            index = self.random.choice([0, len(word)])
            word[index:index] = predecessor
        if section == "homomorphism" and not self.extended:  # cpfg cannot draw a sub-L-system that is made there
            word = [kind for kind in word if kind in QUERIES or kind.name[0] not in "?$"]
        if word:
            system.words.append(word)
        return word

    def left_context(self, system, word, start, size):
        context, depth = [], 0
        for kind in reversed(word * system.ring + word[:start]):
            if kind in (OPEN, CLOSE):
                depth = depth + 1 if kind == CLOSE else max(depth - 1, 0)
            elif depth == 0 and system.sees(kind) and len(context) < size:
                context.insert(0, kind)
        return context

    def right_context(self, system, word, position, size):
        word, context = word * (1 + system.ring), []
        while position < len(word) and len(context) < size:
            if self.chance(0.3 if context.count(OPEN) > context.count(CLOSE) else 0.04):
                position = _closing(word, position)
                context.append(BRANCH_END)
                size += 2
            elif not system.sees(word[position]):
                position += 1
            elif word[position] == OPEN and self.chance(0.4):
                position = _closing(word, position + 1) + 1
            else:
                context.append(word[position])
                size += word[position] == OPEN
                position += 1
        while context[-1:] == [BRANCH_END] and not self.extended:  # cpfg would crash
            context.pop()
        return context

    def steps(self):
        """As many as are sure to keep the string small."""
        census = Counter(self.axiom)
        for step in range(self.random.randint(2, 6)):
            census = self.most_after(self.most_after(census, "growth"), "decomposition")
            if self.most_after(census, "homomorphism").total() > MOST_MODULES:
                return max(step, 1)
        return step + 1

    def most_after(self, census, section):
        """An upper bound on the number of modules of each kind."""
        rules = [rule for system in self.systems for rule in system.rules.get(section, [])]
        for _ in range(max(system.depths.get(section) or 1 for system in self.systems)):
            before, census = census, Counter()
            for kind, count in before.items():
                most = Counter([kind])
                for rule in rules:
                    most |= Counter(rule.successor if rule.predecessor[0] == kind else [])
                census.update({made: count * number for made, number in most.items()})
        return census
