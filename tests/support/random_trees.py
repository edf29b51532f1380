"""Seeded small dynamic fault trees in Galileo."""

import random


def random_tree(seed, most_gates=6):
    """Spares, and the inputs of other gates, may be shared. Spare modules are private, since Storm refuses overlaps,
    and hold no priority gate, since Storm will not claim a spare that can no longer fail."""
    rng = random.Random(seed)
    lines, events, gates, open_, spares, timed = [], [], [], [], [], []

    def event(in_module=False):
        events.append(name := f"E{len(events)}")
        if not in_module and rng.random() < 0.1:
            lines.append(f'"{name}" prob=0.3 dorm=1;')
        else:
            phases = " phases=2" if rng.random() < 0.05 else ""
            lines.append(f'"{name}" lambda={rng.choice([0.5, 0.5, 1.3])} dorm={rng.choice([0, 0.4, 0.4, 1])}{phases};')
            timed.extend([] if phases else [name])
        return name

    def gate(kind, inputs):
        gates.append(name := f"G{len(gates)}")
        kind = f"{rng.randint(1, len(inputs))}of{len(inputs)}" if kind == "vote" else kind
        lines.append(f'"{name}" {kind} ' + " ".join(f'"{each}"' for each in inputs) + ";")
        return name

    def module():
        if rng.random() < 0.7:
            return event(in_module=True)
        return gate(rng.choice(["and", "or", "wsp"]), [event(in_module=True), event(in_module=True)])

    def operand():
        return rng.choice(open_) if open_ and rng.random() < 0.5 else event()

    while len(gates) < rng.randint(2, most_gates) and len(events) < 8:
        kind = rng.choice(["and", "or", "vote", "pand", "por", "wsp", "wsp", "wsp"])
        if kind == "wsp":
            spares += [] if spares and rng.random() < 0.7 else [module()]
            inputs = [module(), *rng.sample(spares, rng.randint(1, min(2, len(spares))))]
        else:
            inputs = list(dict.fromkeys(operand() for _ in range(rng.choice([2, 2, 3]))))
            open_ += [name for name in inputs if name not in open_]
        open_.append(gate(kind, inputs))
    loose = [name for name in open_ if sum(f'"{name}"' in line for line in lines) == 1]
    lines.append(f'toplevel "{gate(rng.choice(["and", "or", "vote"]), loose)}";')
    for number in range(rng.choice([0, 0, 1, 1, 2])):
        trigger = rng.choice(events + gates[:-1])
        dependents = [name for name in rng.sample(events, min(len(events), rng.choice([1, 2]))) if name != trigger]
        if dependents:
            lines.append(
                f'"D{number}" {rng.choice(["fdep", "fdep", "pdep=0.4"])} "{trigger}" '
                + " ".join(f'"{n}"' for n in dependents)
                + ";"
            )
    if len(timed) > 1 and rng.random() < 0.25:
        lines.append('"R" {} "{}" "{}";'.format(rng.choice(["seq", "mutex"]), *rng.sample(timed, 2)))
    return "\n".join(lines) + "\n"
