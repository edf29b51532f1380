"""The families of large models, at any size."""


def tiers(count: int = 200, power: bool = False) -> dict:
    """Tiers in series, each 3 of 5 with its own technician."""
    components = {f"t{n}": {"mttf": 2000 + 37 * n, "mttr": 2 + n % 7, "count": 5} for n in range(count)}
    crews = {f"crew_{name}": {"serves": [name]} for name in components}
    system = {"series": [{"at_least": 3, "of": [name]} for name in components]}
    if power:
        components = {name: entry | {"needs": ["power"]} for name, entry in components.items()}
        components["power"] = {"mttf": 50_000, "mttr": 2}
    return {"components": components, "crews": crews, "system": system}


def fleet(servers: int = 5000) -> dict:
    """99% of the servers must be up; there is a technician for every 250."""
    return {
        "components": {"server": {"mttf": 8760, "mttr": 24, "count": servers}},
        "crews": {"ops": {"size": servers // 250, "serves": ["server"]}},
        "system": {"at_least": servers - servers // 100, "of": ["server"]},
    }


def mesh(side: int = 6) -> dict:
    """A square grid, crossed from corner to corner."""
    sites = [(row, column) for row in range(side) for column in range(side)]
    pairs = [(a, b) for a in sites for b in ((a[0], a[1] + 1), (a[0] + 1, a[1])) if max(b) < side]
    links = [[f"site_{a[0]}_{a[1]}", f"link{n}", f"site_{b[0]}_{b[1]}"] for n, (a, b) in enumerate(pairs)]
    return {
        "components": {f"link{n}": {"availability": f"{99 - n % 4}%"} for n in range(len(links))},
        "system": {"network": {"from": "site_0_0", "to": f"site_{side - 1}_{side - 1}", "links": links}},
    }


def priority_crew(units: int = 20) -> dict:
    """Pairs of different units in series, and one technician."""
    components = {f"u{n}": {"failure_rate": 1e-4 * (1 + n / 7), "mttr": 4 * (1 + n % 5)} for n in range(units)}
    pairs = [{"parallel": [f"u{n}", f"u{n + 1}"]} for n in range(0, units - 1, 2)]
    return {"components": components, "crews": {"ops": {"serves": list(components)}}, "system": {"series": pairs}}


def shared_crew(units: int = 60) -> dict:
    """Votes of 2 in 3 in series, and one technician who shares the time among all that wait."""
    components = {f"u{n}": {"mttf": 20_000 + 900 * n, "mttr": 2 + n % 5} for n in range(units)}
    votes = [{"at_least": 2, "of": [f"u{n + i}" for i in range(3)]} for n in range(0, units, 3)]
    crews = {"ops": {"policy": "shared", "serves": list(components)}}
    return {"components": components, "crews": crews, "system": {"series": votes}}
