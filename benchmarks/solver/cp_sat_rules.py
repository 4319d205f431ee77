"""Rules in CP-SAT: `at_most`, `max_run` and `never_next`, for requests without dates.

The aims are solved one after another, each with the earlier ones held and a hint from the last. So the stages for
violations carry no timing. A stage may take half of the time that is left, and the last one all of it.
"""

from benchmarks.solver.cp_sat import Model, search

_PRIORITIES = ("hard", "high", "low")


class _RuleModel(Model):
    def __init__(self, request, hint):
        super().__init__(request, hint)
        self.attributes = [product["attributes"] | {"family": product["family"]} for product in self.products]
        names = [product["id"] for product in self.products]
        self.history = [names.index(name) for name in request.get("history", [])]

    def marks(self, match):
        """For each launch, whether it matches: as a variable or a constant, and in the hint."""
        members = [int(match.items() <= attributes.items()) for attributes in self.attributes]
        marks = [(members[product], members[product]) for product in self.history]
        for place in range(len(self.at)):
            chosen, hinted = self.chosen(place, members)
            marks.append((self.variable(1, hinted), hinted))
            self.model.add(marks[-1][0] == chosen)
        return marks

    def windows(self, rule):
        """Each group of marks that ends in the plan, and how many of them may be set."""
        past, ends = len(self.history), range(len(self.history) + 1, len(self.history) + len(self.at) + 1)
        if rule["kind"] == "never_next":
            pairs = zip(self.marks(rule["match"]), self.marks(rule["then"])[1:], strict=False)
            return [(pair, 1) for pair in pairs][max(0, past - 1) :]
        count, of = (rule["count"], rule["of"]) if rule["kind"] == "at_most" else (rule["length"], rule["length"] + 1)
        values = sorted({attributes[rule["each"]] for attributes in self.attributes}) if "each" in rule else ()
        selections = [self.marks(match) for match in [{rule["each"]: value} for value in values] or [rule["match"]]]
        return [(marks[end - of : end], count) for marks in selections for end in ends if end >= of]

    def violations(self, rules):
        """Their weighted sum: as an expression, and in the hint."""
        total = total_hinted = 0
        for rule in rules:
            for marks, count in self.windows(rule):
                marked, hinted = map(sum, zip(*marks, strict=True))
                excess = self.variable(len(marks) - count, max(0, hinted - count))
                self.model.add(excess >= marked - count)
                total += rule.get("weight", 1) * excess
                total_hinted += rule.get("weight", 1) * max(0, hinted - count)
        return total, total_hinted


def solve(request, hint, seconds, workers):
    """Each better sequence with its time, and no bound. Building the models is not counted."""
    levels = [[rule for rule in request["rules"] if rule.get("priority", "hard") == level] for level in _PRIORITIES]
    levels, trace, spent = [rules for rules in levels if rules], [], 0
    for stage in range(len(levels) + 1):
        model = _RuleModel(request, trace[-1][1] if trace else hint)
        for rules in levels[:stage]:
            violations, reached = model.violations(rules)
            model.model.add(violations <= reached)
        is_last = stage == len(levels)
        model.model.minimize(model.timing() if is_last else model.violations(levels[stage])[0])
        found, solver = search(model, max(0.01, seconds - spent) / (1 if is_last else 2), workers)
        trace += [(spent + at, sequence) for at, sequence in found]
        spent += solver.wall_time
    return trace, None
