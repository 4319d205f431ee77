"""The same line as a CP-SAT model, for requests with whole times, full routes and no work of length 0.

One Boolean says that a product is launched at a place, so units of one product add no symmetry. Every variable is
hinted from the starting sequence, which CP-SAT needs to take a hint as its first solution.
"""

from itertools import pairwise

from ortools.sat.python import cp_model


class Model:
    def __init__(self, request, hint):
        self.model, self.products = cp_model.CpModel(), request["products"]
        self.changeovers = request.get("line", {}).get("changeovers", [])
        self.hint = [[product["id"] for product in self.products].index(name) for name in hint]
        self.at = [[self.variable(1, index == hinted) for index in range(len(self.products))] for hinted in self.hint]
        for row in self.at:
            self.model.add_exactly_one(row)
        for index, product in enumerate(self.products):
            self.model.add(sum(row[index] for row in self.at) == product.get("quantity", 1))
        self.dated = any("due" in product for product in self.products)

    def timing(self):
        """The objective: tardiness first, then the makespan."""
        units, stations = len(self.hint), len(self.products[0]["times"])
        longest = max(max(product["times"]) for product in self.products)
        longest += max((entry["time"] for entry in self.changeovers), default=0)
        operations = [self.operations(place, stations) for place in range(units)]
        lengths = []
        for cycle in range(units + stations - 1):
            busy = [operations[cycle - k][k] for k in range(stations) if 0 <= cycle - k < units]
            hinted = max(value for _, value in busy)
            lengths.append((self.variable(longest, hinted), hinted))
            for time, _ in busy:
                self.model.add(lengths[-1][0] >= time)
        horizon = longest * len(lengths)
        tardiness = self.tardiness(operations, lengths, horizon) if self.dated else 0
        return tardiness * (horizon + 1) + sum(length for length, _ in lengths)

    def variable(self, most, hinted):
        variable = self.model.new_bool_var("") if most == 1 else self.model.new_int_var(0, most, "")
        self.model.add_hint(variable, int(hinted))
        return variable

    def chosen(self, place, values):
        """The value of the product at a place: as an expression, and in the hint."""
        return cp_model.LinearExpr.weighted_sum(self.at[place], values), values[self.hint[place]]

    def operations(self, place, stations):
        operations = [self.chosen(place, [product["times"][k] for product in self.products]) for k in range(stations)]
        if not (self.changeovers and place):
            return operations
        # The families of two neighbours, as a flow from the one to the other.
        families = [product["family"] for product in self.products]
        names, hinted = sorted(set(families)), (families[self.hint[place - 1]], families[self.hint[place]])
        pairs = {(a, b): self.variable(1, (a, b) == hinted) for a in names for b in names}
        for name in names:
            members = [int(family == name) for family in families]
            self.model.add(sum(pairs[name, other] for other in names) == self.chosen(place - 1, members)[0])
            self.model.add(sum(pairs[other, name] for other in names) == self.chosen(place, members)[0])
        for entry in self.changeovers:
            pair, (time, value) = (entry["from"], entry["to"]), operations[entry["station"] - 1]
            operations[entry["station"] - 1] = (
                time + entry["time"] * pairs[pair],
                value + entry["time"] * (pair == hinted),
            )
        return operations

    def tardiness(self, operations, lengths, horizon):
        starts, clock = [(0, 0)], 0
        for _, hinted in lengths:
            clock += hinted
            starts.append((self.variable(horizon, clock), clock))
        for (length, _), ((start, _), (end, _)) in zip(lengths, pairwise(starts), strict=True):
            self.model.add(end == start + length)
        late = []
        for place, row in enumerate(operations):
            due, hinted_due = self.chosen(place, [product.get("due", horizon) for product in self.products])
            start, hinted_start = starts[place + len(row) - 1]
            late.append(self.variable(horizon, max(0, hinted_start + row[-1][1] - hinted_due)))
            self.model.add(late[-1] >= start + row[-1][0] - due)
        return sum(late)


class _Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self, model):
        super().__init__()
        self.model, self.found = model, []

    def on_solution_callback(self):
        launches = (next(index for index, at in enumerate(row) if self.value(at)) for row in self.model.at)
        self.found.append((self.wall_time, [self.model.products[index]["id"] for index in launches]))


def solve(request, hint, seconds, workers):
    """Each better sequence with its time, and the bound on the makespan. Building the model is not counted."""
    model = Model(request, hint)
    model.model.minimize(model.timing())
    found, solver = search(model, seconds, workers)
    return found, None if model.dated else round(solver.best_objective_bound)


def search(model, seconds, workers):
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    # With its full presolve, CP-SAT spends the whole limit there from about 100 units on.
    solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    solver.parameters.max_presolve_iterations, solver.parameters.find_big_linear_overlap = 1, False
    trace = _Trace(model)
    solver.solve(model.model, trace)
    return trace.found, solver
