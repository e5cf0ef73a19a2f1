description: The hall as a 2 cm grid, with no beacons in the map
extends: hall
map: {beacons: false, grid: 0.02}
