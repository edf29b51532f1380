"""One path at a time, in plain Python, from the language's description. It shares no code with the package.

It knows a series of flat blocks (standby, or parallel with a load factor), one crew, tests and replacements.
"""

import math
import random


def drawn(rng, law):
    if not isinstance(law, dict):
        return rng.expovariate(1 / law)
    match next(iter(law.items())):
        case "weibull", {"shape": shape, "scale": scale}:
            return rng.weibullvariate(scale, shape)
        case "lognormal", {"median": median, "sigma": sigma}:
            return rng.lognormvariate(math.log(median), sigma)
        case "erlang", {"stages": stages, "mean": mean}:
            return rng.gammavariate(stages, mean / stages)
        case "hyperexponential", branches:
            return drawn(rng, rng.choices(branches, [branch["probability"] for branch in branches])[0]["mean"])
        case "fixed", time:
            return time
    raise ValueError(law)


class Path:
    def __init__(self, model, rng):
        self.units, self.blocks, self.rng = model["components"], model["system"]["series"], rng
        self.crew = model.get("crews", {}).get("ops", {"serves": [], "policy": "fifo"})
        self.time, self.failures, self.up, self.left = 0.0, 0, set(), {}
        self.waiting = []  # Found failed, in order of arrival. A unit that is neither here nor up is hidden.
        self.due = {
            (n, key): u[key] for n, u in self.units.items() for key in ("test_interval", "replace_every") if key in u
        }
        for name in self.units:
            self.renew(name)

    def renew(self, name):
        self.up.add(name)
        self.waiting = [other for other in self.waiting if other != name]
        self.left[name] = drawn(self.rng, self.units[name].get("lifetime") or self.units[name]["mttf"])

    def report(self, name):
        self.waiting.append(name)
        self.left[name] = drawn(self.rng, self.units[name].get("repair_time") or self.units[name]["mttr"])

    def works(self):
        return all(self.up.intersection(block.get("standby") or block["parallel"]) for block in self.blocks)

    def speeds(self):
        speeds = dict.fromkeys(self.waiting, 1.0)
        for block in self.blocks:
            members = block.get("standby") or block["parallel"]
            up = [name for name in members if name in self.up]
            for place, name in enumerate(up):
                dormancy = self.units[name].get("dormancy", 1) if place and "standby" in block else 1
                speeds[name] = dormancy * block.get("load_factor", 1) ** (len(members) - len(up))
        queue = [name for name in self.waiting if name in self.crew["serves"]]
        if self.crew["policy"] == "priority":
            queue.sort(key=self.crew["serves"].index)
        for place, name in enumerate(queue):
            speeds[name] = 1 / len(queue) if self.crew["policy"] == "shared" else float(place == 0)
        return {name: speed for name, speed in speeds.items() if speed}

    def run(self, until):
        """Returns the time spent down."""
        down, works = 0.0, self.works()
        while self.time < until:
            speeds = self.speeds()
            wait, ending = min(
                ((self.left[name] / speed, name) for name, speed in speeds.items()), default=(math.inf, "")
            )
            instant = min([until, *self.due.values()])
            if instant - self.time <= wait:
                wait, ending = instant - self.time, None
            for name, speed in speeds.items():
                self.left[name] -= speed * wait
            down, self.time = down + wait * (not works), instant if ending is None else self.time + wait
            if ending is None:
                self.keep_schedules()
            elif ending in self.up:
                self.up.remove(ending)
                if "test_interval" not in self.units[ending]:
                    self.report(ending)
            else:
                self.renew(ending)
            worked, works = works, self.works()
            self.failures += worked and not works
        return down

    def keep_schedules(self):
        for (name, key), due in self.due.items():
            if due == self.time:
                self.due[name, key] += self.units[name][key]
                if key == "replace_every":
                    self.renew(name)
                elif name not in self.up and name not in self.waiting:
                    self.report(name)


def with_error(values):
    mean = sum(values) / len(values)
    return mean, math.sqrt(sum((value - mean) ** 2 for value in values) / (len(values) - 1) / len(values))


def reference(model, time, paths, long_run):
    """Each measure with its standard error. The long run is one path, cut into 40 stretches after a first."""
    rng, rows, stretches = random.Random(0), [], []
    for _ in range(paths):
        path = Path(model, rng)
        rows.append((path.run(time) / time, path.failures, path.failures > 0, not path.works()))
    path, length = Path(model, rng), long_run / 40
    for _ in range(41):
        path.failures = 0
        stretches.append((path.run(path.time + length) / length, path.failures / length))
    names = (
        "interval_unavailability expected_failures unreliability point_unavailability unavailability failure_frequency"
    )
    columns = [*zip(*rows, strict=True), *zip(*stretches[1:], strict=True)]
    return dict(zip(names.split(), map(with_error, columns), strict=True))


def random_law(rng, mean, fixed):
    laws = [
        {"weibull": {"shape": rng.choice([0.7, 2, 4]), "scale": mean}},
        {"lognormal": {"median": mean, "sigma": rng.choice([0.3, 0.9])}},
        {"erlang": {"stages": 3, "mean": mean}},
        {"hyperexponential": [{"probability": 0.75, "mean": mean / 2}, {"probability": 0.25, "mean": 2.5 * mean}]},
    ]
    return rng.choice([*laws, {"fixed": mean}] if fixed else laws)


def random_model(seed):
    """Periods are sums of powers of 2, so that adding them up is exact."""
    rng = random.Random(seed)
    names, policy = list("abcd"[: rng.randint(2, 4)]), rng.choice([None, "priority", "shared", "fifo"])
    blocks = [
        rng.choice([{"standby": members}, {"standby": members}, {"parallel": members, "load_factor": 1.5}])
        for members in ([names[:2], names[2:]] if len(names) == 4 else [names])
    ]
    components = {}
    for name in names:
        life, repair = rng.uniform(2, 4), rng.uniform(0.5, 1.5)
        unit = {"lifetime": random_law(rng, life, fixed=False)} if rng.random() < 0.8 else {"mttf": life}
        unit |= {"repair_time": random_law(rng, repair, fixed=True)} if rng.random() < 0.6 else {"mttr": repair}
        if any(name in block.get("standby", ()) for block in blocks):
            unit["dormancy"] = rng.choice([0, 0, 0.3])
        replaced = {} if policy == "fifo" else {"replace_every": rng.choice([3, 4.5])}
        components[name] = unit | rng.choice([{}, {}, {"test_interval": rng.choice([1, 1.5])}, replaced])
    crews = {"crews": {"ops": {"policy": policy, "serves": names}}} if policy else {}
    return {"components": components, "system": {"series": blocks}} | crews
