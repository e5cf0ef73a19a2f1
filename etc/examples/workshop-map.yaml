id: workshop
beacons:
  - {id: A, x: -0.27, y: 0.40}
  - {id: B, x: 0.27, y: 0.40}
  - {id: C, x: 0.27, y: -0.40, diameter: 50 mm}
walls:
  - {id: north, from: [-1.0, 0.6], to: [1.0, 0.6]}
  - {id: east, from: [1.0, 0.6], to: [1.0, -0.6]}
