# A Khepera III on its encoders and nine IR sensors, with no lidar.
# The figures are those of the Sim.I.am simulator. Published curves differ fourfold, so measure yours.
map: workshop-map.yaml
robot:
  wheel_diameter: 41 mm
  track: 88.41 mm
  ticks_per_rev: 2764            # 4198 from firmware 3.0 on
arduino:
  port: /dev/ttyUSB0             # whatever sends its counts and readings as $E and $R
range_sensors:
  - &ir
    mount: {x: -38 mm, y: 49 mm, yaw: 128 deg}
    sigma: 4 mm
    curve: [[3960, 0.02], [2934, 0.03], [2174, 0.04], [1610, 0.05], [1193, 0.06], [884, 0.07],
            [655, 0.08], [485, 0.09], [360, 0.10], [267, 0.11], [198, 0.12], [147, 0.13],
            [109, 0.14], [81, 0.15], [60, 0.16], [44, 0.17], [33, 0.18], [25, 0.19], [18, 0.20]]
  - {<<: *ir, mount: {x: 17 mm, y: 63 mm, yaw: 75 deg}}
  - {<<: *ir, mount: {x: 51 mm, y: 45 mm, yaw: 42 deg}}
  - {<<: *ir, mount: {x: 67 mm, y: 15 mm, yaw: 13 deg}}
  - {<<: *ir, mount: {x: 67 mm, y: -15 mm, yaw: -13 deg}}
  - {<<: *ir, mount: {x: 51 mm, y: -45 mm, yaw: -42 deg}}
  - {<<: *ir, mount: {x: 17 mm, y: -63 mm, yaw: -75 deg}}
  - {<<: *ir, mount: {x: -38 mm, y: -49 mm, yaw: -128 deg}}
  - {<<: *ir, mount: {x: -52 mm, y: 0, yaw: 180 deg}}
filter:
  initial_pose: {x: 0, y: 0.46, theta: 0}   # IR sensors see too little to search
