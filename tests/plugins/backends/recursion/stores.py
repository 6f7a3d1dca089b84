"""Seeded random homes with one store, written straight into a problem as a third party might."""

import numpy as np

from commonwatt.plugin import ProblemBuilder


def random_home(seed, *, with_jobs=False):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    steps, builder = pick(5, 24, 48, 200), ProblemBuilder()
    load = random.gamma(2, 0.4, steps) * (random.random(steps) > pick(0, 0.3))

    def size(name, price):
        if pick(True, False):
            return builder.variable(name, 1, lower=0, upper=0) + pick(0, 2, 5)
        bought = builder.variable(name, 1, upper=pick(3, 12, np.inf))
        builder.minimise(bought * price * steps * pick(0.3, 1, 3))
        return bought + pick(0, 1)

    def sun(noon):
        return np.maximum(np.cos((np.arange(steps) - noon) * np.pi / 12), 0) * random.uniform(0.2, 1, steps)

    roofs = [size(f"roof {noon}", 0.05) for noon in pick((12,), (10, 15))]
    if len(roofs) > 1:
        builder.constrain("roof", roofs[0] + roofs[1] <= 11)
    pv = builder.variable("pv", steps)
    builder.constrain("sun", pv <= sum(roof * sun(10 + 5 * n) for n, roof in enumerate(roofs)))
    capacity = size("capacity", 0.003)
    charge, discharge = (builder.variable(name, steps, upper=pick(np.inf, 1, 3)) for name in ("in", "out"))
    level = _level(builder, pick, capacity, 0.95 * charge - discharge / pick(0.9, 1))
    imports = builder.variable("imports", steps, upper=pick(np.inf, np.inf, load.max() * random.uniform(0.8, 2, steps)))
    exports = builder.variable("exports", steps, upper=pick(np.inf, np.inf, 0, 1.5))
    load = load + _jobs(builder, np.random.default_rng([seed, 1]), steps) if with_jobs else load
    builder.constrain("meter", (load + charge + exports - pv - discharge - imports) * pick(1, -2) == 0)
    extras = {
        "power": charge + discharge <= 0.4 * capacity,
        "no grid charging": charge <= pv,
        "no export from the store": exports <= pv,
        "inverter": pv + discharge - charge <= 1.2,
        "end": level[-1] >= 0.4 * capacity,
    }
    for name, constraint in extras.items():
        if random.random() < 0.25:
            builder.constrain(name, constraint)
    price = pick(0.3, random.uniform(0.1, 0.5, steps), np.where(np.arange(steps) % 24 < 6, 0.1, 0.3))
    builder.minimise(price * imports - pick(0, 0.01) * exports + pick(0, 0.02) * discharge)
    problem = builder.build()
    problem.curvature[imports.columns] = pick(0, 0, 1e-5, 0.05, random.uniform(0, 0.2, steps))
    problem.curvature[discharge.columns] = pick(0, 0, 0, 0.05)
    return problem


def _jobs(builder, random, steps):
    """A heater whose variables are kW over half a step, and a run of two steps with a price on starting late."""
    day = np.arange(steps) // min(steps, 24)
    days = day[-1] + 1
    heater = builder.variable("heater", steps, lower=random.choice([0, 0.1]), upper=random.choice([2, np.inf]))
    builder.constrain("heat", (0.5 * heater).sum_into(day, days) == random.uniform(1.5, 4, days))
    start = builder.variable("start", steps - 1, upper=1, integer=True)
    builder.constrain("one run", start.sum_into(day[:-1], days) == 1)
    builder.minimise(start * (np.arange(steps - 1) % 24) * random.choice([0, 0.002]))
    run = start.sum_into(np.arange(steps - 1), steps) + (0.4 * start).sum_into(np.arange(1, steps), steps)
    return 0.5 * heater + run


def as_python(call, kernel):
    """Stands in for `Call.run`. Compiled code checks no index, so this runs the same source as Python, which does."""

    def flat(record):
        parts = (flat(f) if isinstance(f, tuple) else f.reshape(-1) if isinstance(f, np.ndarray) else f for f in record)
        return type(record)(*parts)

    return kernel(flat(call._record))


def _level(builder, pick, capacity, gained):
    steps, kept, floor = len(gained), pick(1, 1, 0.99, 0.8), pick(0, 0, 0.2)
    boundary = pick("cyclic", "cyclic", "empty", "half", "one more level")
    levels = builder.variable("level", steps + (boundary == "one more level"))
    level = levels[np.arange(len(levels) - steps, len(levels))]
    if boundary == "one more level":
        before = levels[np.arange(steps)]
        builder.constrain("start", levels[0] <= 0.5 * capacity)
    else:
        before = level.previous({"cyclic": None, "empty": floor * capacity, "half": 0.5 * capacity}[boundary])
    builder.constrain("store", kept * before + gained + (1 - kept) * floor * capacity == level)
    builder.constrain("full", level <= capacity)
    builder.constrain("reserve", level >= floor * capacity)
    if boundary == "half":
        builder.constrain("half at the end", level[-1] == 0.5 * capacity)
    return level
