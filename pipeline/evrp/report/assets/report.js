"use strict";
// Users' text reaches the page only through textContent and cloned nodes, never as markup.
const FIRST_MOVES = 5;
const all = (selector) => document.querySelectorAll(selector);
const data = JSON.parse(document.getElementById("map-data").textContent);
const picked = document.getElementById("picked");
const prompt = picked?.textContent;
const light = document.getElementById("map") ? drawMap() : () => {};
let choice = { worker: null, move: null };

function unpack(steps) {
  const points = [];
  for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) points.push([(lat += steps[i]) / 1e5, (lon += steps[i + 1]) / 1e5]);
  return points;
}

function plain(text) {
  return Object.assign(document.createElement("span"), { textContent: text });
}

function baseMap(id) {
  const map = L.map(id, { preferCanvas: true, zoomSnap: 0.25, maxZoom: 19 }).setView(data.stations[0].slice(1, 3), 12);
  map.attributionControl.setPrefix("Leaflet");
  if (data.onRoads) map.attributionControl.addAttribution('© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors');
  L.control.scale({ imperial: false }).addTo(map);

  // The streets get a canvas of their own, so that lighting a route does not redraw them.
  const renderer = L.canvas({ pane: "tilePane" });
  L.polyline(data.streets.map(unpack), { renderer, color: "#dcdcd6", weight: 1, interactive: false }).addTo(map);
  L.polyline(data.mainRoads.map(unpack), { renderer, color: "#c6c6be", weight: 1.8, interactive: false }).addTo(map);
  return map;
}

function drawMap() {
  const map = baseMap("map");
  const whole = L.latLngBounds(data.stations.map(([, lat, lon]) => [lat, lon]));
  const show = (bounds) => map.fitBounds(bounds, { padding: [44, 44], maxZoom: 16, animate: false });
  show(whole);
  const crowded = !data.colours.length;
  const legs = data.legs.map(([worker, move, driving, steps]) => {
    const color = crowded ? (driving ? "#0072B2" : "#D55E00") : data.colours[worker];
    const line = L.polyline(unpack(steps), { color, dashArray: driving ? null : "1 6" }).addTo(map);
    line.on("click", () => pick(worker, move));
    return { worker, move, driving, line };
  });
  // A shift has too many legs to read at once. Until a worker is picked, its map shows where cars go from and to, over faint drives.
  const most = data.moved ? Math.max(1, ...data.moved.map(([taken, brought]) => Math.abs(brought - taken))) : 0;
  const balances = L.layerGroup((data.moved ?? []).flatMap(([taken, brought], index) => {
    const [name, lat, lon] = data.stations[index];
    const style = { radius: 3 + Math.min(13, 5 + most) * Math.sqrt(Math.abs(brought - taken) / most), color: "#fff", weight: 1, fillOpacity: 0.75 };
    const fillColor = brought > taken ? "#0072B2" : brought < taken ? "#D55E00" : "#59636e";
    return taken || brought ? [L.circleMarker([lat, lon], { ...style, fillColor }).bindTooltip(plain(`${name}: ${taken} taken, ${brought} brought`))] : [];
  }));
  const sites = data.stations.map(([name, lat, lon, depot]) => {
    const permanent = data.stations.length <= 25 || (depot && data.stations.filter((station) => station[3]).length <= 3);
    if (most && !depot && !permanent) return L.circleMarker([lat, lon], { radius: 1.5, stroke: false, fillColor: "#59636e", fillOpacity: 0.5, interactive: false }).addTo(map);
    const radius = permanent ? 5.5 : 3;
    return L.circleMarker([lat, lon], { radius, color: "#1c2530", weight: radius / 3, fillColor: depot ? "#1c2530" : "#fff", fillOpacity: 1 })
      .bindTooltip(plain(name), { permanent, direction: depot ? "bottom" : "top", offset: [0, depot ? 0 : -2], className: "site-name" })
      .addTo(map);
  });
  const stops = L.layerGroup().addTo(map);

  function light(worker, move) {
    const bounds = L.latLngBounds([]);
    stops.clearLayers();
    for (const leg of legs) {
      const atFirst = !most || (leg.move > 0 && leg.move <= FIRST_MOVES);
      const lit = leg.worker === worker && (move === null ? atFirst : leg.move === move);
      const thin = crowded && !lit;
      const faint = most > 0 && worker === null && leg.driving;
      if (most) leg.line[lit || faint ? "addTo" : "removeFrom"](map);
      const opacity = lit ? 1 : faint ? (crowded ? 0.2 : 0.45) : worker === null ? (crowded ? 0.4 : 0.85) : leg.worker === worker ? 0.25 : crowded ? 0.03 : 0.12;
      leg.line.setStyle({ opacity, weight: (leg.driving ? 3.5 : 3) * (thin || faint ? 0.5 : lit ? 1.3 : 1) });
      if (!lit) continue;
      bounds.extend(leg.line.bringToFront().getBounds());
      if (leg.driving) {
        const icon = L.divIcon({ className: "stop", html: plain(leg.move), iconSize: [20, 20] });
        L.marker(leg.line.getCenter(), { icon }).on("click", () => pick(worker, leg.move)).addTo(stops);
      }
    }
    balances[worker === null ? "addTo" : "removeFrom"](map);
    sites.forEach((site) => site.bringToFront());
    show(bounds.isValid() ? bounds : whole);
  }
  light(null, null);
  return light;
}

function describe(worker, move) {
  if (worker === null) return [plain(prompt)];
  const sheet = document.querySelector(`[data-sheet="${worker}"]`);
  const job = sheet.querySelector(`[data-move="${move}"]`);
  const title = plain(sheet.querySelector("summary").textContent);
  if (job) return [...job.children].slice(1).map((part) => part.cloneNode(true));
  if (move === null && data?.moved && sheet.querySelectorAll("[data-move]").length > FIRST_MOVES) {
    return [title, plain(`The map shows the first ${FIRST_MOVES} moves. Pick any other on the timeline.`)];
  }
  return move === 0 ? [title, plain(sheet.lastElementChild.textContent)] : [title];
}

function pick(worker, move) {
  if (worker === choice.worker && move === choice.move) [worker, move] = [move === null ? null : worker, null];
  choice = { worker, move };
  for (const row of all("[data-row]")) {
    row.classList.toggle("lit", Number(row.dataset.row) === worker);
    row.classList.toggle("dim", worker !== null && Number(row.dataset.row) !== worker);
  }
  all("[data-move].lit").forEach((part) => part.classList.remove("lit"));
  all(`[data-worker="${worker}"][data-move="${move}"]`).forEach((part) => part.classList.add("lit"));
  const [row, list] = [document.querySelector(".row.lit"), document.querySelector(".timeline")];
  if (row) {
    const [inner, outer] = [row.getBoundingClientRect(), list.getBoundingClientRect()];
    if (inner.top < outer.top || inner.bottom > outer.bottom) list.scrollTop += inner.top - outer.top - 40;
  }
  picked.replaceChildren(...describe(worker, move));
  document.getElementById("show-all").hidden = worker === null;
  light(worker, move);
}

function pickFrom(event) {
  const part = event.target.closest("[data-worker]");
  if (part && !event.target.closest("a")) pick(Number(part.dataset.worker), "move" in part.dataset ? Number(part.dataset.move) : null);
}

document.addEventListener("click", pickFrom);
document.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("li") && pickFrom(event));
document.getElementById("show-all")?.addEventListener("click", () => pick(null, null));
document.getElementById("print")?.addEventListener("click", () => window.print());
window.addEventListener("beforeprint", () => all(".sheet").forEach((sheet) => (sheet.open = true)));

// A link to a worker's sheet opens it.
function openLinked() {
  const sheet = document.querySelector(".sheet:target");
  if (sheet) (sheet.open = true), sheet.scrollIntoView();
}
window.addEventListener("hashchange", openLinked);
window.addEventListener("load", openLinked);
