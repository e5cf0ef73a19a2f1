description: The hall with wheels 3 % and track 5 % off, the mount 2 cm and 3° off, and 40 ms of latency
extends: hall
duration: 60
route:   # figures of eight, so that it turns both ways
  waypoints: [[4.0, 1.7], [4.1, 4.4], [6.9, 4.7], [6.9, 1.4], [4.2, 1.6], [3.9, 4.5], [1.2, 4.6], [1.3, 1.3]]
faults:
  wheel_size: [0.03, -0.03]
  track: 0.05
  mount: {x: 16 mm, y: -12 mm, yaw: 3 deg}
  latency: 40 ms
