description: From a mapped room into a wing that is not mapped, round it for 50 m, and back
duration: 95
config:
  robot: {drive: differential, wheel_diameter: 0.15, track: 0.40, ticks_per_rev: 4096}
  lidar: {model: ld06, mount: {x: 0.1}}
scan_rate: 10
world:
  id: annex
  walls:
    # The outer walls: the mapped room is west of x = 10, and the wing is east of it
    - {from: [0, 0], to: [10, 0]}
    - {from: [10, 0], to: [10, -2]}
    - {from: [10, -2], to: [30, -2]}
    - {from: [30, -2], to: [30, 7]}
    - {from: [30, 7], to: [28.5, 7]}
    - {from: [28.5, 7], to: [28.5, 11]}
    - {from: [28.5, 11], to: [10, 11]}
    - {from: [10, 11], to: [10, 8]}
    - {from: [10, 8], to: [0, 8]}
    - {from: [0, 8], to: [0, 0]}
    # The wall between them, with a door
    - {from: [9.8, 0], to: [9.8, 3.2]}
    - {from: [9.8, 3.2], to: [10, 3.2]}
    - {from: [10, 3.2], to: [10, 0]}
    - {from: [9.8, 8], to: [9.8, 4.8]}
    - {from: [9.8, 4.8], to: [10, 4.8]}
    - {from: [10, 4.8], to: [10, 8]}
    # A block of rooms in the middle of the wing
    - {from: [14.5, 2], to: [25, 2]}
    - {from: [25, 2], to: [25, 6.5]}
    - {from: [25, 6.5], to: [19, 6.5]}
    - {from: [19, 6.5], to: [19, 5.8]}
    - {from: [19, 5.8], to: [14.5, 5.8]}
    - {from: [14.5, 5.8], to: [14.5, 2]}
clutter:
  walls:
    # In the room: a cupboard, a counter and a crate
    - {from: [1, 8], to: [1, 7.4]}
    - {from: [1, 7.4], to: [3.4, 7.4]}
    - {from: [3.4, 7.4], to: [3.4, 8]}
    - {from: [5, 0], to: [5, 0.7]}
    - {from: [5, 0.7], to: [8.2, 0.7]}
    - {from: [8.2, 0.7], to: [8.2, 0]}
    - {from: [6.4, 6.2], to: [7.3, 6.6]}
    - {from: [7.3, 6.6], to: [7, 7.3]}
    - {from: [7, 7.3], to: [6.1, 6.9]}
    - {from: [6.1, 6.9], to: [6.4, 6.2]}
    # In the wing: shelves, a bench and a crate
    - {from: [13, -2], to: [13, -1.5]}
    - {from: [13, -1.5], to: [16, -1.5]}
    - {from: [16, -1.5], to: [16, -2]}
    - {from: [21.5, -2], to: [21.5, -1.2]}
    - {from: [21.5, -1.2], to: [23, -1.2]}
    - {from: [23, -1.2], to: [23, -2]}
    - {from: [30, 1.5], to: [29.3, 1.5]}
    - {from: [29.3, 1.5], to: [29.3, 4]}
    - {from: [29.3, 4], to: [30, 4]}
    - {from: [22, 11], to: [22, 10.4]}
    - {from: [22, 10.4], to: [25.5, 10.4]}
    - {from: [25.5, 10.4], to: [25.5, 11]}
    - {from: [15.2, 9.9], to: [16.3, 9.7]}
    - {from: [16.3, 9.7], to: [16.45, 10.5]}
    - {from: [16.45, 10.5], to: [15.35, 10.7]}
    - {from: [15.35, 10.7], to: [15.2, 9.9]}
  beacons:   # the legs of a table, two plants and a pillar
    - {x: 1, y: 0.8}
    - {x: 2.4, y: 0.8}
    - {x: 2.4, y: 1.6}
    - {x: 1, y: 1.6}
    - {x: 10.8, y: 10.2, diameter: 0.35}
    - {x: 29, y: -1.2, diameter: 0.35}
    - {x: 18.6, y: 1.3, diameter: 0.3}
map: {walls: false, grid: 0.05, bounds: {max_x: 9.9}}
people: 2
route:
  start: {x: 2, y: 4, theta: 0}
  waypoints: [[12.2, 4], [12.2, 0], [27, 0], [27, 8.6], [12.2, 8.6], [12.2, 4], [6, 4], [2, 5.5]]
  speed: 0.8
  turn_rate: 1.5
faults:
  max_range: 8
  wheel_size: [0.005, -0.005]
  track: 0.005
