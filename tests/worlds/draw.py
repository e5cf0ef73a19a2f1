"""Random rooms and robots, as scenarios. A seed fixes each."""
import math
import random

DURATION = 30  # s
CLEARANCE = 0.35  # m between the route and anything that stands
LIDARS = "ydlidar-x4", "rplidar-a1", "rplidar-a2", "ld06"


def distance_to_leg(point, start, end):
    way = end[0] - start[0], end[1] - start[1]
    share = ((point[0] - start[0]) * way[0] + (point[1] - start[1]) * way[1]) / math.hypot(*way) ** 2
    share = min(max(share, 0), 1)
    return math.dist(point, (start[0] + share * way[0], start[1] + share * way[1]))


def outline(corners, closed=True):
    return [{"from": a, "to": b} for a, b in zip(corners, corners[1:] + corners[:closed])]


def draw_route(dice, width, depth):
    """A lap around the middle of the room, either way."""
    first, sense = dice.uniform(0, math.tau), dice.choice((-1, 1))
    angles = [first + sense * math.tau * (i + dice.uniform(-0.25, 0.25)) / 5 for i in range(5)]
    return [[width / 2 + (width / 2 - 0.8) * dice.uniform(0.7, 1) * math.cos(angle),
             depth / 2 + (depth / 2 - 0.8) * dice.uniform(0.7, 1) * math.sin(angle)] for angle in angles]


def scatter(dice, count, width, depth, route, taken):
    places = []
    while len(places) < count:
        place = dice.uniform(0.15, width - 0.15), dice.uniform(0.15, depth - 0.15)
        if (all(distance_to_leg(place, a, b) > CLEARANCE for a, b in zip(route, route[1:] + route[:1]))
                and all(math.dist(place, other) > 0.3 for other in taken + places)):
            places.append(place)
    taken += places
    return [{"x": x, "y": y} for x, y in places]


def plain(seed):
    """Beacons among as many look-alikes, and a robot whose every figure is a little off."""
    dice = random.Random(seed)
    width, depth = dice.uniform(3, 12), dice.uniform(3, 12)
    route, taken = draw_route(dice, width, depth), []
    count = max(3, round(width * depth / dice.uniform(4, 8)))
    beacons = scatter(dice, count, width, depth, route, taken)
    hidden = math.radians(dice.uniform(0, 180))
    speed = dice.uniform(0.2, 1)
    return {
        "duration": DURATION,
        "config": {
            "robot": {"wheel_diameter": 0.065, "track": dice.uniform(0.15, 0.35), "ticks_per_rev": 1920},
            "lidar": {"model": dice.choice(LIDARS), "mount": {"x": dice.uniform(-0.05, 0.1)},
                      "hidden_sectors": [{"from": math.pi - hidden / 2, "to": hidden / 2 - math.pi}]}},
        "world": {"beacons": [{"id": f"B{i}", **beacon} for i, beacon in enumerate(beacons)],
                  "walls": outline([[0, 0], [width, 0], [width, depth], [0, depth]])},
        "clutter": {"beacons": scatter(dice, count, width, depth, route, taken)},
        "map": {"walls": False, "error": 0.008},
        "people": dice.randint(0, 3),
        "route": {"start": {"x": route[0][0], "y": route[0][1], "theta": dice.uniform(-math.pi, math.pi)},
                  "waypoints": route[1:] + route[:1], "repeat": True, "speed": speed, "turn_rate": dice.uniform(1, 2)},
        "faults": {"wheel_size": [dice.uniform(-0.015, 0.015) for _ in range(2)], "track": dice.uniform(-0.015, 0.015),
                   "encoder_latency": dice.uniform(0, 0.04), "range_scale": dice.uniform(0.99, 1.01)},
        "random_slips": int(dice.random() < 0.4),
        "random_slip_speed": 0.9 * speed,
    }


def draw_cupboard(dice, wall):
    start, length = wall["from"], math.dist(wall["from"], wall["to"])
    along = [(b - a) / length for a, b in zip(start, wall["to"])]
    size, deep = dice.uniform(0.8, min(3, 0.6 * length)), dice.uniform(0.2, 0.45)
    first = dice.uniform(0, length - size)
    return outline([[start[0] + a * along[0] - b * along[1], start[1] + a * along[1] + b * along[0]]
                    for a, b in ((first, 0), (first, deep), (first + size, deep), (first + size, 0))], closed=False)


def draw_outside_sensor(dice, name):
    kind, sigma = dice.choice((("fix", 3), ("fix", 0.3), ("fix", 0.02), ("range", 0.1), ("range", 0.5), ("bearing", 0.02)))
    return {"kind": kind, "sigma": sigma, "rate": dice.choice((1, 5, 10)), "source": name,
            "late": dice.choice((0, 0.2)), "latency": dice.uniform(0, 0.15)}


def rough(seed):
    """The same with stalls, outside sensors whose noise and delay nobody stated, and furniture."""
    scenario = plain(-seed - 1000003)
    dice = random.Random(f"rough {seed}")
    scenario["map"]["walls"] = dice.random() < 0.6
    scenario["config"]["arduino"] = {"protocol": dice.choice(("reckon", "csv"))}
    scenario["clutter"]["walls"] = [face for wall in dice.sample(scenario["world"]["walls"], dice.randint(1, 3))
                                    for face in draw_cupboard(dice, wall)]
    scenario["incidents"] = [{"kind": "stall", "at": dice.uniform(3 + 8 * i, 9 + 8 * i), "for": dice.uniform(0.2, 1.5),
                              "buffer": dice.choice((4096, 1 << 20))} for i in range(dice.randint(1, 3))]
    scenario["outside"] = [draw_outside_sensor(dice, name) for name in ("first", "second")[:dice.randint(0, 2)]]
    scenario["config"]["sources"] = {sensor["source"]: {"mount": {"x": dice.uniform(-0.2, 0.2), "y": dice.uniform(-0.1, 0.1)}}
                                     for sensor in scenario["outside"]}
    return scenario


def changed(seed):
    """A grid and no beacons, in a furnished room of which up to a quarter has changed since it was mapped."""
    scenario = plain(-seed - 2000003)
    dice = random.Random(f"changed {seed}")
    scenario["clutter"]["walls"] = [face for wall in dice.sample(scenario["world"]["walls"], dice.randint(2, 4))
                                    for face in draw_cupboard(dice, wall)]
    scenario["map"] = {"beacons": False, "walls": False, "grid": dice.choice((0.02, 0.03, 0.05)),
                       "changed": dice.uniform(0, 0.25)}
    return scenario


SETS = {"plain": plain, "rough": rough, "changed": changed}
