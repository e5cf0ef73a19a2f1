# A config of the first release, with every key that goes with the others. Never edit it.
map: map.yaml
socket: /run/reckon/reckond.sock
state_file: /var/lib/reckon/pose.json
robot:
  drive: differential
  wheel_diameter: [65 mm, 6.5cm]
  track: 0.20
  ticks_per_rev: 1920
  reversed: [false, false]
  max_speed: 3
  wheelbase: 0.3
  steering_ticks_per_rev: 4096
  steering_offset: 0 deg
  wheel_angles: [90 deg, -90 deg]
arduino:
  port: /dev/serial/by-id/usb-Arduino_Uno-if00
  protocol: csv
  baud: 9600
  passthrough: true
  columns: [2, 1]
  counter_bits: 16
  counts: totals
lidar:
  port: /dev/ttyUSB0
  model: rplidar-a1
  baud: 115200
  scan_mode: standard
  mount: {x: 0.04, y: 0, yaw: 0}
  upside_down: false
  hidden_sectors: [{from: 170 deg, to: -170 deg}]
  latency: 0 ms
  range_scale: 1
  range_offset: 0
  range_sigma: 0.01
  bearing_sigma: 0.005
  noise_scale: 1
  beacon_min_intensity: 40
range_sensors:
  - mount: {x: 0, y: 0.05, yaw: 90 deg}
    min_range: 0.02
    max_range: 2
    sigma: 0.004
    curve: [[3960, 0.02], [1610, 0.05], [18, 2]]
filter:
  mode: robust
  initial_pose: {x: 0, y: 0, theta: 0}
  gate: 0.1
  odometry_noise: {forward: 0.015, sideways: 0.01, veer: 0.015, turn: 0.03}
