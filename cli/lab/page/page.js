// Keeps the scene up to date, from the daemon or from a log. Users' text only ever goes in as text.
/* global Camera, Painter, prepareGrid */

const TRAIL = 1200; // poses: a minute
const SCAN_LIFE = 1.5; // s
const RETRY = 1000; // ms
const DEGREES = 180 / Math.PI;

const element = (id) => document.getElementById(id);
const scene = { map: { beacons: [], walls: [] }, poses: [], pose: null, scan: null };
const camera = new Camera(element("map"), repaint);
const painter = new Painter(element("map"), camera);
let isPaintDue = false;

function paint() {
  const { map, poses, pose, scan } = scene;
  isPaintDue = false;
  if (camera.isFitted) {
    const landmarks = map.beacons.map((beacon) => [beacon.x, beacon.y])
      .concat(map.walls.flatMap((wall) => [wall.from, wall.to]), map.grid ? map.grid.corners : []);
    const surroundings = landmarks.length || !scan ? [] : [[-3, -3], [3, 3]];
    camera.fit(landmarks.concat(surroundings, poses.map((past) => [past.x, past.y])));
  }
  if (camera.follows && pose && pose.covariance)
    Object.assign(camera, { x: pose.x, y: pose.y });
  const step = painter.paint(scene);
  element("scale").style.width = `${step * camera.scale}px`;
  element("scale").textContent = step < 1 ? `${Math.round(step * 1000)} mm` : `${step} m`;
  element("follow").setAttribute("aria-pressed", camera.follows);
}

function repaint() {
  if (!isPaintDue)
    requestAnimationFrame(paint);
  isPaintDue = true;
}

function showState(state, notice = "") {
  element("state").textContent = element("state").className = state;
  element("notice").textContent = notice;
  element("notice").hidden = !notice;
}

function showRows(rows) {
  element("health").replaceChildren(...rows.flatMap((row) => row.map((text, column) =>
    Object.assign(document.createElement(column ? "dd" : "dt"), { textContent: text }))));
}

function showPose(pose) {
  const sigma = (axis) => Math.sqrt(pose.covariance[axis][axis]);
  scene.pose = pose;
  showState(pose.state);
  element("pose").textContent = !pose.covariance ? "no pose yet" :
    `x ${pose.x.toFixed(3)} m   y ${pose.y.toFixed(3)} m   ` +
    `± ${(1000 * Math.max(sigma(0), sigma(1))).toFixed(0)} mm   ` +
    `${(pose.theta * DEGREES).toFixed(1)}° ± ${(sigma(2) * DEGREES).toFixed(1)}°`;
}

function showMap(map) {
  scene.map = Object.assign(map, { grid: map.grid && prepareGrid(map.grid) });
  element("map-name").textContent = map.map || "";
}

function showStatus(status) {
  const rates = { lidar: status.rates.scans, arduino: status.rates.odometry };
  showRows(Object.entries(status.devices)
    .map(([name, device]) => [name, device.problem ? `down: ${device.problem}` :
      `${device.state}, ${rates[name].toFixed(1)} Hz, ${device.bad_packets} bad`])
    .concat([["corrections", `${status.rates.corrections.toFixed(1)} Hz`],
      ["slips", status.slipping ? `${status.slips}, slipping now` : status.slips], ["jumps", status.jumps]]));
}

function goOffline(reason) {
  scene.scan = null;
  showState("offline", reason);
  showRows([]);
  repaint();
}

function takePose(pose) {
  const last = scene.poses[scene.poses.length - 1];
  if (last && pose.jumps !== last.jumps)
    scene.poses = [];
  if (pose.covariance)
    scene.poses = scene.poses.slice(-TRAIL).concat([pose]);
  if (scene.scan && pose.t - scene.scan.t > SCAN_LIFE)
    scene.scan = null;
  showPose(pose);
}

function watchDaemon() {
  const events = new EventSource("events");
  const handlers = {
    pose: takePose,
    status: showStatus,
    map: (map) => { scene.poses = []; showMap(map); },
    scan: (scan) => { scene.scan = scan; },
    error: (error) => goOffline(error.message),
  };
  events.onmessage = (event) => {
    const message = JSON.parse(event.data);
    if (message.type in handlers)
      handlers[message.type](message);
    repaint();
  };
  events.onerror = () => {
    events.close();
    retry();
  };
}

function playLog(log) {
  const slider = Object.assign(element("time"), { min: log.start, max: log.end, value: log.start });
  let shown = null;
  let isPlaying = false;
  let before = performance.now();
  const setPlaying = (wanted) => {
    isPlaying = wanted;
    element("play").textContent = wanted ? "Pause" : "Play";
  };
  element("player").hidden = false;
  element("play").onclick = () => {
    if (slider.valueAsNumber >= log.end)
      slider.value = log.start;
    setPlaying(!isPlaying);
  };
  showMap(log);

  // One request at a time, so that frames cannot overtake each other.
  const advance = async () => {
    const now = performance.now();
    slider.valueAsNumber += isPlaying ? (now - before) / 1000 : 0;
    before = now;
    const t = slider.valueAsNumber;
    setPlaying(isPlaying && t < log.end);
    if (t !== shown) {
      const frame = await (await fetch(`frame?t=${t}`)).json();
      shown = t;
      scene.poses = log.poses.filter((pose) => pose.t <= t && pose.covariance);
      scene.scan = frame.scan;
      showPose(frame.pose);
      showRows([["speed", `${(frame.pose.v || 0).toFixed(2)} m/s`], ["jumps", frame.pose.jumps]]);
      element("clock").textContent = `${(t - log.start).toFixed(1)} of ${(log.end - log.start).toFixed(1)} s`;
      repaint();
    }
    setTimeout(() => advance().catch(retry), 40);
  };
  advance().catch(retry);
}

async function start() {
  const source = await (await fetch("source")).json();
  element("player").hidden = true;
  (source.type === "log" ? playLog : watchDaemon)(source);
}

function retry() {
  goOffline("No connection to reckon-lab view; trying again.");
  setTimeout(() => start().catch(retry), RETRY);
}

element("zoom-in").onclick = () => camera.zoom(1.5);
element("zoom-out").onclick = () => camera.zoom(1 / 1.5);
element("fit").onclick = () => {
  Object.assign(camera, { isFitted: true, follows: false });
  repaint();
};
element("follow").onclick = () => {
  Object.assign(camera, { isFitted: false, follows: !camera.follows });
  repaint();
};
new ResizeObserver(repaint).observe(element("stage"));
start().catch(retry);
