# A two-wheeled robot with Reckon's firmware and a YDLIDAR X4.
map: workshop-map.yaml
robot:
  wheel_diameter: 65 mm
  track: 200 mm
  ticks_per_rev: 1920
arduino:
  port: /dev/serial/by-id/usb-Arduino_Uno-if00
  passthrough: true              # the board also drives the motors
lidar:
  port: /dev/ttyUSB0
  model: ydlidar-x4
  mount: {x: 40 mm, y: 0, yaw: 0 deg}
  hidden_sectors:
    - {from: 170 deg, to: -170 deg}   # a mast behind it
