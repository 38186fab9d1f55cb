// What is written beside the map.

import { roundBelow } from "./camera.js";
import { brief, byId, count, counted, duration, element, length, timestamp } from "./text.js";

const namesShown = 9;
const eventsShown = 10;
const pulseLength = 40;
const rateSamples = 5;

export function showStatus(text, good) {
  Object.assign(byId("status"), { textContent: text, className: good ? "good" : "" });
}

export function showHint(text, isError) {
  Object.assign(byId("hint"), { textContent: text ?? "", hidden: !text, className: isError ? "error" : "" });
}

export function showScale(camera) {
  const distance = roundBelow(140 * camera.pixelLength());
  byId("scale").textContent = length(distance, camera.plane);
  byId("scale").style.width = `${distance / camera.pixelLength()}px`;
}

export function showInView(n, density) {
  byId("in-view").textContent = brief(n);
  byId("legend").hidden = !density;
  byId("densest").textContent = density ? `${count(density.most)} in a cell` : "";
}

const totals = [];
const rates = [];

// showRate takes the server's count of accepted reports, and its clock.
export function showRate({ accepted, now }, colour) {
  if (accepted < totals.at(-1)?.accepted) totals.length = 0;
  if (totals.push({ accepted, now }) > rateSamples) totals.shift();
  if (totals.length < 2) return;
  const rate = (1000 * (accepted - totals[0].accepted)) / (now - totals[0].now);
  byId("rate").textContent = brief(rate);
  if (rates.push(rate) > pulseLength) rates.shift();

  const { width, height } = byId("pulse");
  const context = byId("pulse").getContext("2d");
  const [most, step] = [Math.max(...rates, 1), width / pulseLength];
  context.clearRect(0, 0, width, height);
  context.fillStyle = colour;
  for (let i = 1; i <= pulseLength; i++) {
    const bar = 2 + ((height - 2) * (rates.at(-i) ?? 0)) / most;
    context.globalAlpha = 0.7 - (0.55 * i) / pulseLength;
    context.fillRect(width - i * step + 4, height - bar, step - 4, bar);
  }
}

// showRegion lists the first names. Buttons are kept, so that an answer which
// comes between press and release does not swallow the click.
export function showRegion(region, total, names, pick) {
  byId("region").hidden = !region;
  if (!region) return;
  byId("region-count").textContent = `${counted(total, "object")} in the ${Object.keys(region)[0]}`;
  const list = byId("region-names");
  const shown = names.slice(0, namesShown);
  list.querySelector("span")?.remove();
  while (list.children.length > shown.length) list.lastChild.remove();
  shown.forEach((name, i) => {
    const button = list.children[i] ?? list.appendChild(element("button", ""));
    if (button.textContent !== name) Object.assign(button, { textContent: name, onclick: () => pick(name) });
  });
  if (shown.length > 0 && total > shown.length) list.append(element("span", `and ${count(total - shown.length)} more`));
}

export function showObject(camera, picked, reports, tags) {
  byId("object").hidden = !picked;
  if (!picked) return;
  byId("object-name").textContent = picked.id;
  const facts = [["tags", tags.join(", ")]];
  const last = reports.at(-1);
  if (last) {
    const travelled = picked.track.reduce((sum, p, i, track) => sum + (i && camera.distance(track[i - 1], p)), 0);
    const speed = last.speed !== null && (camera.plane ? `${last.speed}/s` : `${count(last.speed * 3.6)} km/h`);
    facts.push(
      ["seen", timestamp(Date.parse(last.time))],
      ["at", camera.plane ? `${last.lon}, ${last.lat}` : `${last.lon.toFixed(5)}, ${last.lat.toFixed(5)}`],
      ["moving", [speed, last.heading !== null && `heading ${count(last.heading)}°`].filter(Boolean).join(", ")],
      ["track", `${length(travelled, camera.plane)} in ${duration(Date.parse(last.time) - Date.parse(reports[0].time))}`],
      ["reports", count(reports.length)],
    );
  }
  byId("object-facts").replaceChildren(
    ...facts.filter(([, value]) => value).flatMap(([name, value]) => [element("dt", name), element("dd", value)]),
  );
}

export function showEvents(events, pick) {
  const list = byId("events");
  for (const event of events.slice(-eventsShown)) {
    const item = element("li", "");
    if (event.kind === "gap") {
      item.append(element("span", `${event.missed ? counted(event.missed, "event") : "events"} missed`, "gap"));
    } else {
      const verb = { enter: "entered", exit: "left", cross: "crossed" }[event.kind];
      item.append(element("bdi", event.id), element("span", verb, event.kind), element("bdi", event.fence), element("time", event.time.slice(11, 19)));
      item.onclick = () => pick(event.id);
    }
    list.prepend(item);
  }
  while (list.children.length > eventsShown) list.lastChild.remove();
  byId("feed").hidden = list.children.length === 0;
}
