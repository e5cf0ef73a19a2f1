// The words beside the map. Users' text only ever goes in as text.
/* global TROUBLES */
/* exported element, showState, showPoseText, showHealth, showTroubles, showEvents */

const DEGREES = 180 / Math.PI;
const MOST_LINES = 50; // of a list

const element = (id) => document.getElementById(id);
const make = (tag, fields) => Object.assign(document.createElement(tag), fields);

function showState(state, notice = "") {
  element("state").textContent = element("state").className = state;
  element("notice").textContent = notice;
  element("notice").hidden = !notice;
}

function showRows(id, rows) {
  element(id).replaceChildren(...rows.flatMap(([name, text, isBad]) =>
    [make("dt", { textContent: name }), make("dd", { textContent: text, className: isBad ? "bad" : "" })]));
}

function showPoseText(pose) {
  const sigma = (axis) => Math.sqrt(pose.covariance[axis][axis]);
  showState(pose.state);
  element("pose").textContent = !pose.covariance ? "no pose yet" :
    `x ${pose.x.toFixed(3)} m   y ${pose.y.toFixed(3)} m   ` +
    `± ${(1000 * Math.max(sigma(0), sigma(1))).toFixed(0)} mm   ` +
    `${(pose.theta * DEGREES).toFixed(1)}° ± ${(sigma(2) * DEGREES).toFixed(1)}°`;
}

function sourceRow({ name, use, fault, fit, latency }) {
  const figures = [fault || use, fit === undefined ? "" : `fit ${Math.round(100 * fit)} %`,
    Math.abs(latency) >= 0.005 ? `${Math.round(1000 * latency)} ms late` : ""];
  return [name, figures.filter(Boolean).join(", "), Boolean(fault) || (use !== "in-use" && use !== "learning")];
}

// A log's status has no devices and no rates. Without a status, the rows go.
function showHealth(status) {
  const { devices = {}, rates, sources = [] } = status || {};
  const deviceRows = Object.entries(devices).map(([name, device]) => [name, device.problem ? `down: ${device.problem}` :
    `${device.state}, ${rates[name === "lidar" ? "scans" : "odometry"].toFixed(1)} Hz, ${device.bad_packets} bad`,
  device.problem]);
  showRows("health", !status ? [] : [
    ...deviceRows,
    ...rates ? [["corrections", `${rates.corrections.toFixed(1)} Hz`]] : [],
    ["slips", status.slipping ? `${status.slips}, slipping now` : status.slips, status.slipping],
    ["jumps", status.jumps]]);
  showRows("sources", sources.map(sourceRow));
}

function showTroubles(notes) {
  const rows = ["beacon", "wall"].flatMap((kind) => (notes ? notes[`${kind}s`] : [])
    .map(({ id, status }, i) => [`${kind} ${id || i + 1}`, status, true]).filter((row) => TROUBLES.includes(row[1])));
  const rest = rows.splice(MOST_LINES);
  showRows("troubles", rows.concat(rest.length ? [["", `and ${rest.length} more`]] : []));
}

function describeEvent(event) {
  const words = {
    "state": event.state, "slip": "the wheels slip", "grip": "the wheels grip", "jump": "the pose jumps",
    "beacon-moved": `beacon ${event.beacon || event.number} has moved`,
    "lidar-frozen": `${event.source} is frozen`, "lidar-knocked": `${event.source} is turned on its mount`,
    "lidar-recovered": `${event.source} is sound again`,
    "map-changed": `${Math.round(100 * event.changed)} % of the surroundings have changed`,
    "device-up": `${event.device} up`, "device-down": `${event.device} down: ${event.problem}`,
  };
  return words[event.event] || event.event;
}

// `label` gives an event's time in words, and `seek`, if there is one, goes to it.
function showEvents(events, label, seek) {
  element("events").replaceChildren(...events.map((event) => {
    const line = make("li");
    line.append(make(seek ? "button" : "span",
      { textContent: `${label(event)}  ${describeEvent(event)}`, onclick: seek && (() => seek(event.t)) }));
    return line;
  }));
}
