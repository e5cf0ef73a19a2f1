description: Faisal's second route, 3.5 m along separate walls on eight IR sensors
extends: khepera-short
duration: 130
world:
  walls:
    - {from: [-0.2, -0.14], to: [0.25, -0.14]}
    - {from: [0.33, -0.14], to: [0.64, -0.14]}
    - {from: [0.64, -0.14], to: [0.64, 0.35]}
    - {from: [0.36, 0.45], to: [0.36, 1.14]}
    - {from: [0.36, 1.14], to: [0.85, 1.14]}
    - {from: [0.75, 0.86], to: [1.25, 0.86]}
    - {from: [1.25, 1.14], to: [1.64, 1.14]}
    - {from: [1.64, 1.14], to: [1.64, 0.55]}
    - {from: [1.36, 0.55], to: [1.36, -0.14]}
    - {from: [1.36, -0.14], to: [1.7, -0.14]}
route:
  waypoints: [[0.5, 0], [0.5, 1], [1.5, 1], [1.5, 0]]
