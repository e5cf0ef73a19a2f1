description: A furnished flat of four rooms as a 2 cm grid, with no beacons, and two people
duration: 80
config:
  robot: {drive: differential, wheel_diameter: 0.065, track: 0.20, ticks_per_rev: 1920}
  lidar: {model: ld06, mount: {x: 0.04}}
scan_rate: 10
world:
  id: flat
  walls:
    # The outer walls
    - {from: [0, 0], to: [10.4, 0]}
    - {from: [10.4, 0], to: [10.4, 4.2]}
    - {from: [10.4, 4.2], to: [9.2, 4.2]}
    - {from: [9.2, 4.2], to: [9.2, 7.6]}
    - {from: [9.2, 7.6], to: [0, 7.6]}
    - {from: [0, 7.6], to: [0, 0]}
    # The inner ones, 12 cm thick, between their doors
    - {from: [5.2, 0], to: [5.2, 1.6]}
    - {from: [5.2, 1.6], to: [5.32, 1.6]}
    - {from: [5.32, 1.6], to: [5.32, 0]}
    - {from: [0, 4.2], to: [2.2, 4.2]}
    - {from: [2.2, 4.2], to: [2.2, 4.32]}
    - {from: [2.2, 4.32], to: [0, 4.32]}
    - {from: [3.1, 4.2], to: [5.2, 4.2]}
    - {from: [5.2, 4.2], to: [5.2, 2.6]}
    - {from: [5.2, 2.6], to: [5.32, 2.6]}
    - {from: [5.32, 2.6], to: [5.32, 4.2]}
    - {from: [5.32, 4.2], to: [7, 4.2]}
    - {from: [7, 4.2], to: [7, 4.32]}
    - {from: [7, 4.32], to: [4.52, 4.32]}
    - {from: [4.52, 4.32], to: [4.52, 5.4]}
    - {from: [4.52, 5.4], to: [4.4, 5.4]}
    - {from: [4.4, 5.4], to: [4.4, 4.32]}
    - {from: [4.4, 4.32], to: [3.1, 4.32]}
    - {from: [3.1, 4.32], to: [3.1, 4.2]}
    - {from: [9.2, 4.2], to: [7.9, 4.2]}
    - {from: [7.9, 4.2], to: [7.9, 4.32]}
    - {from: [7.9, 4.32], to: [9.2, 4.32]}
    - {from: [4.4, 7.6], to: [4.4, 6.3]}
    - {from: [4.4, 6.3], to: [4.52, 6.3]}
    - {from: [4.52, 6.3], to: [4.52, 7.6]}
clutter:
  walls:
    # A sofa, an armchair and a shelf; a counter; a bed; a desk
    - {from: [0, 0.6], to: [0.9, 0.6]}
    - {from: [0.9, 0.6], to: [0.9, 2.8]}
    - {from: [0.9, 2.8], to: [0, 2.8]}
    - {from: [3.9, 0.3], to: [4.6, 0.62]}
    - {from: [4.6, 0.62], to: [4.28, 1.32]}
    - {from: [4.28, 1.32], to: [3.58, 1]}
    - {from: [3.58, 1], to: [3.9, 0.3]}
    - {from: [3.6, 4.2], to: [3.6, 3.86]}
    - {from: [3.6, 3.86], to: [5.2, 3.86]}
    - {from: [7, 0], to: [7, 0.6]}
    - {from: [7, 0.6], to: [9.8, 0.6]}
    - {from: [9.8, 0.6], to: [9.8, 3]}
    - {from: [9.8, 3], to: [10.4, 3]}
    - {from: [0, 5.7], to: [2, 5.7]}
    - {from: [2, 5.7], to: [2, 7.2]}
    - {from: [2, 7.2], to: [0, 7.2]}
    - {from: [6.6, 7.6], to: [6.6, 6.9]}
    - {from: [6.6, 6.9], to: [8.4, 6.9]}
    - {from: [8.4, 6.9], to: [8.4, 7.6]}
  beacons:   # the legs of a table, and a plant
    - {x: 8.2, y: 1.5}
    - {x: 9, y: 1.5}
    - {x: 9, y: 2.7}
    - {x: 8.2, y: 2.7}
    - {x: 8.8, y: 4.8, diameter: 0.3}
map: {walls: false, grid: 0.02}
people: 2
route:
  start: {x: 2, y: 1.4, theta: 0.3}
  waypoints: [[4.2, 2.1], [6.4, 2.1], [7.45, 3.2], [7.45, 5.3], [5.6, 5.85], [3.4, 5.85], [2.65, 5], [2.65, 3.2], [2, 1.4]]
  repeat: true
  speed: 0.5
  turn_rate: 1.5
faults:
  wheel_size: [0.01, -0.01]
  track: 0.01
