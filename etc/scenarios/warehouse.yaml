description: 30 × 20 m with 100 pallet places and an 8 m lidar, three weeks after it was mapped
duration: 120
config:
  robot: {drive: differential, wheel_diameter: 0.15, track: 0.40, ticks_per_rev: 4096}
  lidar: {model: ld06, mount: {x: 0.1}}
scan_rate: 10
world:
  id: warehouse
  walls:
    # The outer walls, with a dock door's recess in the south and an office in the north-east
    - {from: [0, 0], to: [19, 0]}
    - {from: [19, 0], to: [19, -0.8]}
    - {from: [19, -0.8], to: [22.5, -0.8]}
    - {from: [22.5, -0.8], to: [22.5, 0]}
    - {from: [22.5, 0], to: [30, 0]}
    - {from: [30, 0], to: [30, 15.5]}
    - {from: [30, 15.5], to: [25, 15.5]}
    - {from: [25, 15.5], to: [25, 20]}
    - {from: [25, 20], to: [0, 20]}
    - {from: [0, 20], to: [0, 0]}
    # Four pillars
    - {from: [7.8, 6.5], to: [8.2, 6.5]}
    - {from: [8.2, 6.5], to: [8.2, 6.9]}
    - {from: [8.2, 6.9], to: [7.8, 6.9]}
    - {from: [7.8, 6.9], to: [7.8, 6.5]}
    - {from: [20.3, 6.5], to: [20.7, 6.5]}
    - {from: [20.7, 6.5], to: [20.7, 6.9]}
    - {from: [20.7, 6.9], to: [20.3, 6.9]}
    - {from: [20.3, 6.9], to: [20.3, 6.5]}
    - {from: [12.3, 13.1], to: [12.7, 13.1]}
    - {from: [12.7, 13.1], to: [12.7, 13.5]}
    - {from: [12.7, 13.5], to: [12.3, 13.5]}
    - {from: [12.3, 13.5], to: [12.3, 13.1]}
    - {from: [26.8, 9.3], to: [27.2, 9.3]}
    - {from: [27.2, 9.3], to: [27.2, 9.7]}
    - {from: [27.2, 9.7], to: [26.8, 9.7]}
    - {from: [26.8, 9.7], to: [26.8, 9.3]}
stock:
  rows:
    - {from: [3, 1], to: [16.2, 1], places: 11}          # along the south wall
    - {from: [4.6, 5.5], to: [23.8, 5.5], places: 16}    # two double rows, back to back
    - {from: [4.6, 7.9], to: [23.8, 7.9], places: 16}
    - {from: [4.6, 12.1], to: [21.4, 12.1], places: 14}
    - {from: [4.6, 14.5], to: [21.4, 14.5], places: 14}
    - {from: [1.5, 19], to: [24.3, 19], places: 19}      # along the north wall
    - {from: [29, 2], to: [29, 14], places: 10}          # along the east wall
  empty: 0.2
  restacked: 0.3
  slop: 0.15
  slop_angle: 3 deg
week: 3
map: {walls: false, grid: 0.05, week: 0}
people: 4
route:   # a lap of 114 m through all three aisles
  start: {x: 2.5, y: 3.2, theta: 0}
  waypoints: [[25.5, 3.2], [25.5, 10], [2.5, 10], [2.5, 16.7], [23.2, 16.7], [23.2, 10], [2.5, 10], [2.5, 3.2]]
  repeat: true
  speed: 1.0
  turn_rate: 1.5
faults:
  max_range: 8
  wheel_size: [0.005, -0.005]
  track: 0.005
