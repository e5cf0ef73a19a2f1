"""Random warehouses and workshops, as scenarios: restocked ones, and ones in which something goes wrong.

A seed fixes each. Points are complex numbers in the building's own frame, which is turned against the map's.
"""
import cmath
import math
import random

from draw import LIDARS, distance_to_leg, outline

DURATION = 36  # s
CLEARANCE = 0.7  # m between the route and the middle of a pillar or a post
OFFICE = 2  # m: the largest side of the office corner, which the route passes outside of
ROW_REACH = 0.8  # m from the middle of a row to the furthest that a pallet in it sticks out
MISHAPS = "wrong-start", "turned-start", "carry", "blind-slip", "frozen-lidar", "tilted-lidar", "knocked-lidar", "crowd"


def pair(point):
    return [point.real, point.imag]


class Building:
    """A hall with an office corner and a dock recess, and a rectangular lap through it."""

    def __init__(self, dice, keeps_middle_clear=False):
        self.dice, self.keeps_middle_clear = dice, keeps_middle_clear
        self.width, self.depth = dice.uniform(12, 20), dice.uniform(9, 14)
        self.turn = cmath.rect(1, dice.uniform(0, math.tau))
        self.inset = inset = dice.uniform(2.6, 3)
        lap = [complex(inset, inset), complex(self.width - inset, inset),
               complex(self.width - inset, self.depth - inset), complex(inset, self.depth - inset)][::dice.choice((-1, 1))]
        first = dice.randrange(4)
        self.lap = lap[first:] + lap[:first]
        self.rows, self.taken = [], []

    def in_map(self, point):
        return pair(point * self.turn)

    def pose(self, point, theta):
        return dict(zip("xy", self.in_map(point)), theta=theta)

    def is_clear(self, point):
        def gap(start, end):
            return distance_to_leg(pair(point), pair(start), pair(end))
        in_middle = self.inset < point.real < self.width - self.inset and self.inset < point.imag < self.depth - self.inset
        in_office = point.real > self.width - OFFICE - 0.3 and point.imag > self.depth - OFFICE - 0.3
        return (not in_office and not (in_middle and self.keeps_middle_clear)
                and all(gap(a, b) > CLEARANCE for a, b in zip(self.lap, self.lap[1:] + self.lap[:1]))
                and all(gap(a, b) > ROW_REACH + 0.3 for a, b in self.rows)
                and all(abs(point - other) > 0.6 for other in self.taken))

    def clear_places(self, count):
        """Fewer, if the floor is full."""
        first = len(self.taken)
        for _ in range(100 * count):
            point = complex(self.dice.uniform(0.3, self.width - 0.3), self.dice.uniform(0.3, self.depth - 0.3))
            if len(self.taken) < first + count and self.is_clear(point):
                self.taken.append(point)
        return self.taken[first:]

    def posts(self, count):
        return [dict(zip("xy", self.in_map(point))) for point in self.clear_places(count)]

    def walls(self):
        dice, width, depth = self.dice, self.width, self.depth
        dock, recess = dice.uniform(1, width - 4), dice.uniform(0.5, 1.2) * 1j
        office = complex(width - dice.uniform(1.2, OFFICE), depth - dice.uniform(1.2, OFFICE))
        shell = [0, dock, dock - recess, dock + 3 - recess, dock + 3, width, complex(width, office.imag), office,
                 complex(office.real, depth), depth * 1j]
        pillars = [[centre + (0.15 + 0.15j) * 1j ** i for i in range(4)] for centre in self.clear_places(dice.randint(1, 4))]
        return [wall for corners in [shell] + pillars for wall in outline([self.in_map(corner) for corner in corners])]

    def stock(self):
        """Rows along two or more walls, and one inside the lap. Call it first, so that the rest stands clear of them."""
        width, depth = self.width, self.depth
        self.rows = self.dice.sample([(2 + 1j, complex(width - 2, 1)), (1 + 2j, complex(1, depth - 2)),
                                      (complex(2, depth - 1), complex(width - OFFICE - 0.3, depth - 1)),
                                      (complex(width - 1, 2), complex(width - 1, depth - OFFICE - 0.3))], self.dice.randint(2, 4))
        if not self.keeps_middle_clear:
            self.rows.append((complex(self.inset + 1, depth / 2), complex(width - self.inset - 1, depth / 2)))
        return {"rows": [{"from": self.in_map(a), "to": self.in_map(b), "places": int(abs(b - a) / 1.15)} for a, b in self.rows],
                "empty": self.dice.uniform(0.1, 0.35), "restacked": self.dice.uniform(0.1, 0.4),
                "slop": self.dice.uniform(0.08, 0.15)}

    def scenario(self):
        """The building with a robot that laps it, but with no map yet."""
        dice = self.dice
        return {
            "duration": DURATION,
            "config": {"robot": {"wheel_diameter": 0.15, "track": dice.uniform(0.3, 0.5), "ticks_per_rev": 4096},
                       "lidar": {"model": dice.choice(LIDARS), "mount": {"x": dice.uniform(-0.05, 0.15)}}},
            "world": {"walls": self.walls()},
            "people": dice.randint(0, 3),
            "route": {"start": self.pose(self.lap[0], cmath.phase((self.lap[1] - self.lap[0]) * self.turn)),
                      "waypoints": [self.in_map(corner) for corner in self.lap[1:] + self.lap[:1]], "repeat": True,
                      "speed": dice.uniform(0.5, 1.1), "turn_rate": dice.uniform(1, 2)},
            "faults": {"wheel_size": [dice.uniform(-0.01, 0.01) for _ in range(2)], "track": dice.uniform(-0.01, 0.01),
                       "encoder_latency": dice.uniform(0, 0.04), "range_scale": dice.uniform(0.99, 1.01),
                       "max_range": dice.uniform(6, 12)},
        }


def draw_grid(dice):
    return {"beacons": False, "walls": False, "grid": dice.choice((0.02, 0.03, 0.04, 0.05))}


def draw_bounds(dice, route):
    """A line across the lap, beyond which nothing is mapped. The start is on the mapped side."""
    axis, far = max(((axis, corner[i]) for i, axis in enumerate("xy") for corner in route["waypoints"]),
                    key=lambda end: abs(end[1] - route["start"][end[0]]))
    start = route["start"][axis]
    return {f"{'max' if far > start else 'min'}_{axis}": start + (far - start) * dice.uniform(0.3, 0.8)}


def restocked(seed):
    """A grid that is 1 to 12 weeks old. Half are of only a part of the building; in a third, pallets move during the run."""
    dice = random.Random(f"restocked {seed}")
    building = Building(dice)
    scenario = {"stock": building.stock(), **building.scenario(), "week": dice.randint(1, 12), "map": draw_grid(dice)}
    if dice.random() < 1 / 2:
        scenario["map"]["bounds"] = draw_bounds(dice, scenario["route"])
    if dice.random() < 1 / 3:
        scenario["incidents"] = [{"kind": "restack", "at": dice.uniform(3, 15), "for": dice.uniform(1, 15),
                                  "share": dice.uniform(0.1, 0.4)}]
    scenario["x-kind"] = "partly mapped" if "bounds" in scenario["map"] else "wholly mapped"
    return scenario


def draw_start_error(dice, kind):
    if kind == "turned-start":
        return {"theta": dice.choice((-1, 1)) * dice.uniform(0.5, 1) * math.pi}
    return dict(zip("xy", pair(cmath.rect(dice.uniform(0.3, 3), dice.uniform(0, math.tau)))), theta=dice.uniform(-0.3, 0.3))


def draw_incidents(dice, kind, building, speed):
    """All are over 15 s before the run is, but for a knock, which stays."""
    at, side = dice.uniform(5, 12), dice.choice((-1, 1))
    brief, long = {"at": at, "for": dice.uniform(1, 4)}, {"at": at, "for": dice.uniform(3, 9)}
    if kind == "carry":
        corner = dice.randrange(4)
        place = building.lap[corner] + dice.random() * (building.lap[corner - 1] - building.lap[corner])
        carry = {"kind": kind, **brief, "to": building.pose(place, dice.uniform(-math.pi, math.pi))}
        return [carry] + [{"kind": "blind", **brief}] * (dice.random() < 0.5)
    if kind == "blind-slip":
        wheels = [speed * dice.uniform(0.3, 0.9) * slips for slips in dice.choice(((1, 0), (0, 1), (1, 1)))]
        return [{"kind": "blind", **brief}, {"kind": "slip", **brief, "wheels": wheels}]
    if kind == "knocked-lidar":
        return [{"kind": kind, "at": at, "angle": side * math.radians(dice.uniform(3, 30))}]
    if kind == "tilted-lidar":
        return [{"kind": kind, **long, "distance": dice.uniform(0.7, 3), "angle": side * dice.uniform(0, 0.8)}]
    if kind == "crowd":
        return [{"kind": kind, **long, "people": dice.randint(4, 12), "distance": dice.uniform(0.6, 1.2)}]
    return [{"kind": kind, **long}]


def mishaps(seed):
    """A fresh grid or beacon map, and one mishap. Consecutive seeds take the mishaps in turn."""
    dice = random.Random(f"mishaps {seed}")
    kind = MISHAPS[seed % len(MISHAPS)]
    building = Building(dice, keeps_middle_clear=kind == "carry")  # the robot drives back to its route in a straight line
    if dice.random() < 0.5:
        scenario = {"stock": building.stock(), **building.scenario(), "map": draw_grid(dice)}
    else:
        scenario = {**building.scenario(), "map": {"walls": False, "error": 0.008}}
        count = round(building.width * building.depth / dice.uniform(5, 9))
        scenario["world"]["beacons"] = building.posts(count)
        scenario["clutter"] = {"beacons": building.posts(count // 2)}
    if kind.endswith("start"):
        scenario["start_error"] = draw_start_error(dice, kind)
    else:
        scenario["incidents"] = draw_incidents(dice, kind, building, scenario["route"]["speed"])
    scenario["x-kind"] = f"{kind}, {'grid' if 'grid' in scenario['map'] else 'beacons'}"
    return scenario


def sensors_cannot_tell(scenario):
    """Whether the robot slips or is carried while its lidar is blind, so that no sensor shows how it moved."""
    def spans(*kinds):
        return [(incident["at"], incident["at"] + incident["for"])
                for incident in scenario.get("incidents", []) if incident["kind"] in kinds]
    return any(max(blind[0], moved[0]) < min(blind[1], moved[1]) for blind in spans("blind") for moved in spans("slip", "carry"))


BUILDING_SETS = {"restocked": restocked, "mishaps": mishaps}
