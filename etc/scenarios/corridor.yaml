description: A corridor 20 m long, whose ends are out of sight
duration: 22
config:
  robot: {drive: differential, wheel_diameter: 0.065, track: 0.20, ticks_per_rev: 1920}
  lidar: {model: ydlidar-x4, mount: {x: 0.04}}
world:
  walls:
    - {from: [-10, -1], to: [30, -1]}
    - {from: [-10, 1], to: [30, 1]}
people: 2
route:
  waypoints: [[5, 0.3], [10, -0.3], [15, 0.3], [20.3, 0]]
  speed: 1.0
faults:
  wheel_size: [0.015, 0.005]
  track: 0.01
