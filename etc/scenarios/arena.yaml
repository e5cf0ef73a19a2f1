description: Moreira's arena, from (-0.27, 0) to the origin without slip
duration: 8
config:
  robot: {drive: differential, wheel_diameter: 0.065, track: 0.20, ticks_per_rev: 1920}
  lidar: {model: ydlidar-x4}
world:
  id: arena
  beacons:
    - {id: A, x: -0.27, y: 0.4}
    - {id: B, x: 0.27, y: 0.4}
    - {id: C, x: 0.27, y: -0.4}
clutter:
  walls:
    - {from: [-0.85, -0.6], to: [0.85, -0.6]}
    - {from: [0.85, -0.6], to: [0.85, 0.6]}
    - {from: [0.85, 0.6], to: [-0.85, 0.6]}
    - {from: [-0.85, 0.6], to: [-0.85, -0.6]}
route:
  start: {x: -0.27, y: 0, theta: -90 deg}
  waypoints: [[0, 0]]
  stop_to_turn: true
  speed: 0.1
  turn_rate: 1.0
faults: {wheel_size: [0.01, -0.01], track: 0.01}
