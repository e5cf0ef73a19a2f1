description: Faisal's first route, 1 m along two walls on eight IR sensors
duration: 40
config:
  robot: {drive: differential, wheel_diameter: 41 mm, track: 88.41 mm, ticks_per_rev: 600}
  range_sensors:
    - &ir {mount: {x: -38 mm, y: 49 mm, yaw: 128 deg}, min_range: 0.02, max_range: 0.20, sigma: 4 mm}
    - {<<: *ir, mount: {x: 17 mm, y: 63 mm, yaw: 75 deg}}
    - {<<: *ir, mount: {x: 51 mm, y: 45 mm, yaw: 42 deg}}
    - {<<: *ir, mount: {x: 67 mm, y: 15 mm, yaw: 13 deg}}
    - {<<: *ir, mount: {x: 67 mm, y: -15 mm, yaw: -13 deg}}
    - {<<: *ir, mount: {x: 51 mm, y: -45 mm, yaw: -42 deg}}
    - {<<: *ir, mount: {x: 17 mm, y: -63 mm, yaw: -75 deg}}
    - {<<: *ir, mount: {x: -38 mm, y: -49 mm, yaw: -128 deg}}
world:
  walls:
    - {from: [-0.2, -0.14], to: [0.64, -0.14]}
    - {from: [0.64, -0.14], to: [0.64, 0.7]}
route:
  waypoints: [[0.5, 0], [0.5, 0.5]]
  stop_to_turn: true
  speed: 0.03
  turn_rate: 0.6
faults: {wheel_size: [0.02, 0.01], track: -0.015, wheel_noise: 0.001}
