description: The hall with its four walls in the map, and no beacons
extends: hall
map: {beacons: false, walls: true}
