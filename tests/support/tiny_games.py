"""Games small enough to list every plan."""

import itertools

import numpy as np

from support.streets import scenario

ALPHA, BASE, HOURS = 0.4, 0.1, 5


def tiny_game(seed, homes=3):
    """The scenario, and every import profile that each home could choose."""
    random = np.random.default_rng(seed)
    households, choices = [], []
    for _ in range(homes):
        load = np.r_[random.uniform(0, 1.5, HOURS), np.zeros(24 - HOURS)].round(2)
        profiles = [random.uniform(0.3, 2, length).round(2) for length in random.integers(1, 3, random.integers(1, 3))]
        runs = [[np.pad(p, (start, 24 - start - len(p))) for start in range(HOURS - len(p) + 1)] for p in profiles]
        choices.append(np.array([load + sum(picked) for picked in itertools.product(*runs)]))
        appliances = [{"type": "shiftable", "profile_kw": p.tolist(), "window": f"00:00-0{HOURS}:00"} for p in profiles]
        households.append({"load": {"values": load.tolist()}, "appliances": appliances})
    return scenario(*households, pricing={"type": "load_dependent", "alpha": ALPHA, "base": BASE}), choices


def all_costs(choices):
    """A row for each combination of choices, and a column for each home."""
    imports = np.array(list(itertools.product(*(options[:, :HOURS] for options in choices))))
    return ((BASE + ALPHA * imports.sum(axis=1, keepdims=True)) * imports).sum(axis=2)


def best_reply_cost(options, others):
    return ((BASE + ALPHA * (others + options)) * options).sum(axis=1).min()
