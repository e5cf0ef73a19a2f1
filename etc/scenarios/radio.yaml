description: Four range-only radio beacons with 5 cm of noise, at 10 Hz, 200 ms late
duration: 60
config:
  robot: {drive: differential, wheel_diameter: 0.065, track: 0.20, ticks_per_rev: 1920}
world:
  beacons:
    - {id: A, x: 0, y: 0}
    - {id: B, x: 8, y: 0.5}
    - {id: C, x: 7.5, y: 6}
    - {id: D, x: 0, y: 5.8}
route:
  start: {x: 1.3, y: 1.3, theta: 0}
  waypoints: [[3.5, 1.8], [6.9, 1.4], [6.9, 4.8], [4.2, 4.3], [1.2, 4.6], [1.3, 1.3]]
  repeat: true
  speed: 1.0
  turn_rate: 2.0
faults: {wheel_size: [0.01, -0.01], track: 0.01}
outside:
  - {kind: range, rate: 10, sigma: 0.05, late: 200 ms}
