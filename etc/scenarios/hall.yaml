description: An 8 × 6 m hall with ten beacons, table legs and three people, at 1 m/s
duration: 30
config:
  robot: {drive: differential, wheel_diameter: 0.065, track: 0.20, ticks_per_rev: 1920}
  lidar: {model: ydlidar-x4, mount: {x: 0.04}}
world:
  id: hall
  beacons:
    - {id: A, x: 0.4, y: 0.5}
    - {id: B, x: 2.9, y: 0.3}
    - {id: C, x: 5.6, y: 0.4}
    - {id: D, x: 7.6, y: 1.1}
    - {id: E, x: 7.7, y: 3.9}
    - {id: F, x: 6.3, y: 5.7}
    - {id: G, x: 3.6, y: 5.6}
    - {id: H, x: 0.9, y: 5.5}
    - {id: I, x: 0.3, y: 2.7}
    - {id: J, x: 4.4, y: 3.5}
  walls:
    - {id: south, from: [0, 0], to: [8, 0]}
    - {id: east, from: [8, 0], to: [8, 6]}
    - {id: north, from: [8, 6], to: [0, 6]}
    - {id: west, from: [0, 6], to: [0, 0]}
map: {walls: false}
clutter:
  beacons:   # the legs of two tables
    - {x: 2.3, y: 2.6}
    - {x: 3.4, y: 2.6}
    - {x: 3.4, y: 3.3}
    - {x: 2.3, y: 3.3}
    - {x: 5.1, y: 2.5}
    - {x: 5.8, y: 2.5}
    - {x: 5.8, y: 3.6}
    - {x: 5.1, y: 3.6}
  walls:     # a cupboard and a crate
    - {from: [4.4, 6], to: [4.4, 5.5]}
    - {from: [4.4, 5.5], to: [5.6, 5.5]}
    - {from: [5.6, 5.5], to: [5.6, 6]}
    - {from: [1.3, 0.2], to: [1.9, 0.5]}
    - {from: [1.9, 0.5], to: [2.1, 0.1]}
people: 3
route:
  start: {x: 1.3, y: 1.3, theta: 0}
  waypoints: [[3.5, 1.8], [4.8, 1.0], [6.9, 1.4], [6.9, 4.8], [4.2, 4.3], [2.8, 5.0], [1.2, 4.6], [1.3, 1.3]]
  repeat: true
  speed: 1.0
  turn_rate: 2.0
faults:
  wheel_size: [0.01, -0.01]
  track: 0.01
  range_noise: 1 mm
  range_noise_growth: 1.2 mm
