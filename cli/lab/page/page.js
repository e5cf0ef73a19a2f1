// Keeps the scene up to date, from the daemon or from a log.
/* global Camera, Painter, prepareGrid, element, showState, showPoseText, showHealth, showTroubles, showEvents */

const TRAIL = 1200; // poses: a minute
const SCAN_LIFE = 1.5; // s
const RETRY = 1000; // ms
const MOST_EVENTS = 100; // of a live robot

const scene = { map: { beacons: [], walls: [] }, notes: null, poses: [], pose: null, scan: null };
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

function showPose(pose) {
  scene.pose = pose;
  showPoseText(pose);
}

function showNotes(notes) {
  scene.notes = notes;
  showTroubles(notes);
}

function showMap(map) {
  scene.map = Object.assign(map, { grid: map.grid && prepareGrid(map.grid) });
  element("map-name").textContent = map.map || "";
  showNotes(null);
}

function goOffline(reason) {
  scene.scan = null;
  showState("offline", reason);
  showHealth(null);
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
  let heard = [];
  const handlers = {
    pose: takePose,
    status: showHealth,
    beacons: showNotes,
    event: (event) => {
      heard = [Object.assign(event, { clock: new Date().toLocaleTimeString() })].concat(heard.slice(0, MOST_EVENTS));
      showEvents(heard, ({ clock }) => clock);
    },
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
  showEvents(log.events, ({ t }) => `${(t - log.start).toFixed(1)} s`, (t) => { slider.value = t + 0.1; });

  // One request at a time, so that frames cannot overtake each other.
  const advance = async () => {
    const now = performance.now();
    slider.valueAsNumber += isPlaying ? element("speed").value * (now - before) / 1000 : 0;
    before = now;
    const t = slider.valueAsNumber;
    setPlaying(isPlaying && t < log.end);
    if (t !== shown) {
      const frame = await (await fetch(`frame?t=${t}`)).json();
      shown = t;
      scene.poses = log.poses.filter((pose) => pose.t <= t && pose.covariance);
      scene.scan = frame.scan;
      showPose(frame.pose);
      showHealth(frame.status);
      showNotes(log.end > log.start ? frame : null);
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
for (const name of ["pointermove", "pointerdown"]) {
  element("map").addEventListener(name, (event) => {
    const [x, y] = camera.toMap(event.offsetX, event.offsetY);
    element("cursor").textContent = `x ${x.toFixed(3)}  y ${y.toFixed(3)} m`;
  });
}
new ResizeObserver(repaint).observe(element("stage"));
start().catch(retry);
