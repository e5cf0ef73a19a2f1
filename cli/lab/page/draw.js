// Paints a scene: {map, notes, poses, pose, scan}.
/* exported Painter, prepareGrid, TROUBLES */

const CHI_SQUARE_95 = 5.991;
const MOST_LABELS = 200;
const LARGEST_PICTURE = 4000; // px: what a phone can draw
const TROUBLES = ["moved", "missing", "blocked", "wrong-size"];
const INSET = 110; // px: the radius of the view round a robot that is not on the map yet

function onRobot(pose, x, y) {
  const [cos, sin] = [Math.cos(pose.theta), Math.sin(pose.theta)];
  return [pose.x + cos * x - sin * y, pose.y + sin * x + cos * y];
}

// Where dead reckoning has taken the robot since the trail's first pose.
function reckonedPath(poses) {
  const known = poses.filter((pose) => pose.odom);
  if (!known.length)
    return [];
  const first = known[0];
  const frame = { x: first.x, y: first.y, theta: first.theta - first.odom.theta };
  return known.map((pose) => onRobot(frame, pose.odom.x - first.odom.x, pose.odom.y - first.odom.y));
}

// The grid as a picture with its first row on top, in which only the opacity tells the cells apart.
function gridPicture({ width, height, runs }) {
  const step = Math.ceil(Math.max(width, height) / LARGEST_PICTURE);
  const picture = new ImageData(Math.ceil(width / step), Math.ceil(height / step));
  const known = [width, height, 0, 0];
  for (let i = 0, at = 0; i < runs.length; at += runs[i + 1], i += 2) {
    for (let cell = at; runs[i] >= 0 && cell < at + runs[i + 1]; cell++) {
      const [x, y] = [cell % width, Math.floor(cell / width)];
      const alpha = 4 * (Math.floor(y / step) * picture.width + Math.floor(x / step)) + 3;
      picture.data[alpha] = Math.max(picture.data[alpha], runs[i] ? 255 : 20);
      known[0] = Math.min(known[0], x);
      known[1] = Math.min(known[1], y);
      known[2] = Math.max(known[2], x);
      known[3] = Math.max(known[3], y);
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: picture.width, height: picture.height });
  const pen = canvas.getContext("2d");
  pen.putImageData(picture, 0, 0);
  pen.globalCompositeOperation = "source-in";
  pen.fillStyle = getComputedStyle(document.body).getPropertyValue("--ink");
  pen.fillRect(0, 0, canvas.width, canvas.height);
  return { canvas, step, known };
}

// Adds the picture, and the `corners` of what is known.
function prepareGrid(grid) {
  const picture = gridPicture(grid);
  const corners = [[0, 1], [0, 3], [2, 1], [2, 3]].map((sides) =>
    onRobot(grid.origin, ...sides.map((side) => picture.known[side] * grid.resolution)));
  return Object.assign(grid, picture, { corners, runs: null });
}

class Painter {
  constructor(canvas, camera) {
    Object.assign(this, { canvas, camera, pen: canvas.getContext("2d") });
  }

  begin(colour, width = 1, dashes = []) {
    const pen = this.pen;
    pen.strokeStyle = pen.fillStyle = getComputedStyle(this.canvas).getPropertyValue(`--${colour}`);
    pen.lineWidth = width;
    pen.setLineDash(dashes);
    pen.beginPath();
  }

  line(points) {
    points.forEach((point, i) => this.pen[i ? "lineTo" : "moveTo"](...this.camera.toScreen(...point)));
  }

  circle(point, radius) {
    const [left, top] = this.camera.toScreen(...point);
    this.pen.moveTo(left + radius, top);
    this.pen.arc(left, top, radius, 0, 2 * Math.PI);
  }

  // Returns the side of a square, in metres.
  grid() {
    const { x, y, scale } = this.camera;
    const power = 10 ** Math.floor(Math.log10(60 / scale));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power * scale >= 59);
    const reach = Math.max(this.canvas.clientWidth, this.canvas.clientHeight) / scale / 2 + step;
    this.begin("grid");
    for (let offset = -Math.ceil(reach / step) * step; offset <= reach; offset += step) {
      const [column, row] = [x, y].map((middle) => Math.round(middle / step) * step + offset);
      this.line([[column, y - reach], [column, y + reach]]);
      this.line([[x - reach, row], [x + reach, row]]);
    }
    this.pen.stroke();
    return step;
  }

  // The map's own two, and the grid's numbers along the edges.
  axes(step) {
    const [width, height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const [[left, top], [right, bottom]] = [this.camera.toMap(0, 0), this.camera.toMap(width, height)];
    const label = (count) => (count * step).toFixed(Math.max(Math.ceil(-Math.log10(step)), 0));
    this.begin("reckoned", 0.6);
    this.line([[left, 0], [right, 0]]);
    this.line([[0, top], [0, bottom]]);
    this.pen.stroke();
    this.begin("faint");
    for (let i = Math.ceil(left / step); i * step < right; i++)
      this.pen.fillText(label(i), this.camera.toScreen(i * step, 0)[0] + 3, height - 4, 56);
    for (let i = Math.ceil(bottom / step + 0.4); i * step < top; i++)
      this.pen.fillText(label(i), 3, this.camera.toScreen(0, i * step)[1] - 3);
  }

  cells({ canvas, origin, resolution, step }) {
    const size = resolution * step * this.camera.scale;
    this.pen.save();
    this.pen.translate(...this.camera.toScreen(origin.x, origin.y));
    this.pen.rotate(-origin.theta);
    this.pen.scale(size, -size);
    this.pen.imageSmoothingEnabled = size < 1;
    this.pen.drawImage(canvas, 0, 0);
    this.pen.restore();
  }

  map({ beacons, walls, grid }, notes) {
    const statusOf = (list, i) => (notes && notes[list][i] ? notes[list][i].status : "in-use");
    const colourOf = (status, usual) =>
      (TROUBLES.includes(status) ? "rejected" : status === "in-use" ? usual : "reckoned");
    const radius = (beacon) => Math.max(beacon.diameter / 2 * this.camera.scale, 4);
    if (grid)
      this.cells(grid);
    for (const colour of ["reckoned", "ink", "rejected"]) {
      this.begin(colour, 3);
      walls.forEach((wall, i) => colourOf(statusOf("walls", i), "ink") === colour && this.line([wall.from, wall.to]));
      this.pen.stroke();
    }
    for (const colour of ["reckoned", "beacon", "rejected"]) {
      this.begin(colour);
      beacons.forEach((beacon, i) =>
        colourOf(statusOf("beacons", i), "beacon") === colour && this.circle([beacon.x, beacon.y], radius(beacon)));
      this.pen.fill();
    }
    this.begin("faint");
    (beacons.length <= MOST_LABELS ? beacons : []).forEach((beacon, i) => {
      const [left, top] = this.camera.toScreen(beacon.x, beacon.y);
      const trouble = TROUBLES.find((status) => status === statusOf("beacons", i)) || "";
      this.pen.fillText(`${beacon.id || ""} ${trouble}`, left + radius(beacon) + 7, top + 4);
    });
  }

  // A robot without a pose has no place on the map, so it gets a view of its own, facing up.
  inset(scan) {
    const mapCamera = this.camera;
    const centre = [this.canvas.clientWidth - INSET - 10, this.canvas.clientHeight - INSET - 24];
    const ranges = scan.points.map((point) => Math.hypot(...point)).sort((a, b) => a - b);
    const reach = Math.ceil(ranges[Math.floor(0.9 * ranges.length)] || 1);
    const scale = INSET / reach;
    const pose = { x: 0, y: 0, theta: Math.PI / 2 };
    this.camera = { scale, toScreen: (x, y) => [centre[0] + x * scale, centre[1] - y * scale] };
    this.pen.save();
    this.begin("panel");
    this.circle([0, 0], INSET);
    this.pen.fill();
    this.pen.clip();
    this.scan({ pose, points: scan.points, sightings: scan.sightings });
    this.arrow(pose);
    this.pen.restore();
    this.begin("faint");
    this.circle([0, 0], INSET);
    this.pen.stroke();
    this.pen.fillText(`what the robot sees, to ${reach} m`, centre[0] - 80, centre[1] - INSET - 6);
    this.camera = mapCamera;
  }

  scan({ pose, points, sightings }) {
    this.begin("points");
    points.forEach((point) => this.circle(onRobot(pose, ...point), 1.5));
    this.pen.fill();
    for (const sighting of sightings) {
      const place = onRobot(pose, sighting.x, sighting.y);
      const [x, y, arm] = [...place, 4 / this.camera.scale];
      this.begin(sighting.matched ? "matched" : "rejected", 2);
      if (sighting.matched) {
        this.circle(place, 8);
      } else {
        this.line([[x - arm, y - arm], [x + arm, y + arm]]);
        this.line([[x - arm, y + arm], [x + arm, y - arm]]);
      }
      this.pen.stroke();
    }
  }

  trails(poses) {
    this.begin("reckoned", 1.5, [5, 4]);
    this.line(reckonedPath(poses));
    this.pen.stroke();
    this.begin("robot", 1.5);
    poses.forEach((pose, i) => this.pen[i && pose.jumps === poses[i - 1].jumps ? "lineTo" : "moveTo"](
      ...this.camera.toScreen(pose.x, pose.y)));
    this.pen.stroke();
  }

  robot(pose) {
    const size = 1 / this.camera.scale;
    const [[xx, xy], [, yy]] = pose.covariance;
    const spread = Math.hypot((xx - yy) / 2, xy);
    const axes = [spread, -spread].map((part) => Math.sqrt(CHI_SQUARE_95 * Math.max((xx + yy) / 2 + part, 0)) / size);
    this.begin("robot", 2);
    const angle = -Math.atan2(2 * xy, xx - yy) / 2;
    this.pen.ellipse(...this.camera.toScreen(pose.x, pose.y), ...axes, angle, 0, 2 * Math.PI);
    this.pen.stroke();
    this.arrow(pose);
  }

  arrow(pose) {
    const size = 1 / this.camera.scale;
    this.begin("robot");
    this.line([[15, 0], [-8, 8], [-4, 0], [-8, -8]].map(([x, y]) => onRobot(pose, x * size, y * size)));
    this.pen.fill();
  }

  // Returns the side of the grid's squares.
  paint(scene) {
    this.canvas.width = this.canvas.clientWidth * devicePixelRatio;
    this.canvas.height = this.canvas.clientHeight * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    const step = this.grid();
    this.axes(step);
    this.map(scene.map, scene.notes);
    this.trails(scene.poses);
    if (scene.scan && scene.scan.pose)
      this.scan(scene.scan);
    if (scene.pose && scene.pose.covariance)
      this.robot(scene.pose);
    if (scene.scan && !scene.scan.pose)
      this.inset(scene.scan);
    return step;
  }
}
