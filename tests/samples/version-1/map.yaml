# A map of the first release. Never edit it.
id: workshop
beacons:
  - {id: A, x: 2.04, y: 0, diameter: 0.05, sigma: 0.004, sightings: 120}
  - {id: 7, x: 4 cm, y: -1}
  - {x: 1.04, y: 1}
walls:
  - {id: north, from: [-1.0, 1.5], to: [1.0, 1.5], sigma: 0.005}
  - {from: [-1, 1.5], to: [-1, -2]}
