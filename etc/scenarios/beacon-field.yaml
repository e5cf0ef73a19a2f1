description: Half an hour among 100 beacons on 25 × 25 m, in loops of 130 m
extends: hall
duration: 1800
world: {id: beacon-field, beacons: [], walls: []}
clutter: {beacons: [], walls: []}
scattered_beacons: 100
people: 0
route:
  start: {x: -10, y: -10, theta: 0}
  waypoints: [[10, -10], [10, -5], [-5, -5], [-5, 0], [10, 0], [10, 5], [-5, 5], [-5, 10], [-10, 10], [-10, -10]]
