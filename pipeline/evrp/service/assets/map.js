// The board's map. All of it is drawn from the service's own data, with no tiles.
import { element } from "./common.js";

const INK = "#1c2530", DRIVE = "#0b3c5d", SHORTAGE = "#d6402b", OFFER = "#9b3fa8";
const MOST_NAMED = 60, LETTER_PX = 6.5, GOLDEN_ANGLE = 2.39996;
const BEARINGS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
const text = (words) => () => element("span", { textContent: words });
const point = (place) => [place.lat, place.lon];

function unpack(steps) {
  let [lat, lon] = [0, 0];
  return Array.from({ length: steps.length / 2 }, (_, n) => [(lat += steps[2 * n]) / 1e5, (lon += steps[2 * n + 1]) / 1e5]);
}

/** Name a place. One at the kerb is named by the nearest station, as in "1.2 km NE of Depot". */
export function describe(place, stations) {
  if (place.station) return place.station;
  const [{ name, north, east }] = stations
    .map(({ name, lat, lon }) => ({ name, north: place.lat - lat, east: (place.lon - lon) * Math.cos((lat * Math.PI) / 180) }))
    .sort((a, b) => Math.hypot(a.north, a.east) - Math.hypot(b.north, b.east));
  return `${(111.2 * Math.hypot(north, east)).toFixed(1)} km ${BEARINGS.at(Math.round(Math.atan2(east, north) / (Math.PI / 4)))} of ${name}`;
}

/** `picked` is told of each click: of a `car`'s name, a `station`'s name and the `place`, as far as there are any. */
export function createMap(ground, picked) {
  const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, maxZoom: 19 });
  const corners = ground.zones.length ? ground.zones.flat() : ground.stations.map(point);
  map.fitBounds(L.latLngBounds(corners), { padding: Array(2).fill(ground.zones.length ? 8 : 40), maxZoom: 16 });
  new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer());
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  map.on("click", ({ latlng }) => picked({ place: { lat: latlng.lat, lon: latlng.lng } }));

  const still = { renderer: L.canvas({ pane: "tilePane" }), interactive: false };
  L.polygon(ground.zones.map((ring) => [ring]), { ...still, color: "#dfe3e2", weight: 0.7, fillColor: "#fff", fillOpacity: 1 }).addTo(map);
  L.polyline(ground.streets.minor.map(unpack), { ...still, color: "#dcdcd6", weight: 1 }).addTo(map);
  L.polyline(ground.streets.main.map(unpack), { ...still, color: "#c6c6be", weight: 1.8 }).addTo(map);
  if (ground.streets.minor.length) map.attributionControl.addAttribution("© OpenStreetMap contributors");

  const stations = new Map(ground.stations.map((station) => [station.name, station]));
  const names = L.layerGroup().addTo(map), layer = L.layerGroup().addTo(map);
  const gapsM = ground.stations.map((a) => Math.min(...ground.stations.map((b) => (a === b ? 1e5 : map.distance(point(a), point(b))))));
  const usualGapM = gapsM.sort((a, b) => a - b)[gapsM.length >> 1];
  let latest = null;

  /** A car's dot is as large as it can be without the stations, or the kerb's cars, running into each other. */
  function carRadius() {
    const metresAPixel = map.distance(map.containerPointToLatLng([0, 0]), map.containerPointToLatLng([100, 0])) / 100;
    const fitting = ground.zones.length ? map.getZoom() - (latest?.cars.length > 1000 ? 10 : 8.8) : usualGapM / metresAPixel / 11;
    return Math.max(1.5, Math.min(5, fitting));
  }

  /** Name the stations in sight, as far as their names do not overlap. */
  function drawNames() {
    const boxes = [], below = 4.2 * carRadius();
    names.clearLayers();
    for (const station of ground.stations.filter((each) => map.getBounds().contains(point(each)))) {
      const { x, y } = map.project(point(station)), half = (LETTER_PX * station.name.length) / 2;
      const box = L.bounds([x - half, y + below], [x + half, y + below + 14]);
      const near = L.bounds(box.min.subtract([0.6 * below, 0.6 * below]), box.max.add([0.6 * below, 0.6 * below]));
      const covers = (other) => near.contains(map.project(point(other)));
      if (boxes.length >= MOST_NAMED || boxes.some((other) => other.intersects(box)) || ground.stations.some(covers)) continue;
      boxes.push(box);
      const settings = { permanent: true, direction: "bottom", offset: [0, below - 6], className: "site-name", pane: "shadowPane" };
      L.tooltip(settings).setLatLng(point(station)).setContent(text(station.name)).addTo(names);
    }
  }

  function dot(place, style, words, pick) {
    const marker = L.circleMarker(place, { fillOpacity: 1, bubblingMouseEvents: !pick, ...style }).addTo(layer);
    if (words) marker.bindTooltip(text(words));
    if (pick) marker.on("click", () => picked(pick));
  }

  /** The cars of a station are set out around it, so that they can be counted and clicked. */
  function drawCars(view) {
    const counts = new Map(), radius = carRadius();
    for (const [car, lat, lon, station, charge, plugged, usable] of view.cars) {
      let place = [lat, lon];
      if (stations.has(station)) {
        const n = counts.get(station) || 0, reach = 1.15 * radius * Math.sqrt(n + 3.5);
        counts.set(station, n + 1);
        place = map.unproject(map.project(point(stations.get(station))).add([reach * Math.cos(n * GOLDEN_ANGLE), reach * Math.sin(n * GOLDEN_ANGLE)]));
      }
      const fillColor = !usable ? "#98a2ac" : charge < view.tally.low_pct ? "#e69f00" : plugged ? "#009e73" : "#0072b2";
      const words = `${car}, ${Math.round(charge)}%${plugged ? ", plugged in" : ""}${station ? `, at ${station}` : ""}`;
      dot(place, { radius, fillColor, color: "#fff", weight: 0.6 }, words, { car, station, place: { lat, lon } });
    }
    const closed = new Set(view.closed.map((place) => place.station));
    for (const station of ground.stations) {
      const { name, capacity } = station, color = closed.has(name) ? SHORTAGE : INK;
      const words = `${name}: ${counts.get(name) || 0} cars${capacity ? `, ${capacity} spaces` : ""}${closed.has(name) ? ", takes no car now" : ""}`;
      dot(point(station), { radius: radius + 0.5, color, weight: 1.5, fillColor: station.is_depot ? INK : "#fff" }, words, { station: name });
    }
  }

  /** A worker with a task is shown as far along as the time suggests. */
  function drawWorker({ worker, task, place, silent, at_the_car }, now, stacked) {
    let at = point(place);
    if (task) {
      const line = { color: DRIVE, interactive: false }, driving = task.state === "begun";
      const [from, to, left, due] = driving ? [task.from, task.to, task.begun, task.due] : [place, task.from, task.assigned, at_the_car];
      const share = Math.min(1, (now - Date.parse(left)) / (Date.parse(due) - Date.parse(left))) || 0;
      at = point(from).map((start, axis) => start + share * (point(to)[axis] - start));
      if (!driving) L.polyline([at, point(task.from)], { ...line, weight: 2.5, dashArray: "1 6" }).addTo(layer);
      L.polyline([point(task.from), point(task.to)], { ...line, weight: 3, opacity: driving ? 0.9 : 0.35 }).addTo(layer);
      dot(point(task.to), { radius: 4, color: DRIVE, weight: 2.5, fillColor: "#fff", interactive: false });
    }
    dot(at, { radius: 5, color: "#fff", weight: 1.5, fillColor: DRIVE, interactive: false });
    const above = stacked.get(String(at)) || 0;
    stacked.set(String(at), above + 1);
    const html = element("span", { textContent: worker, className: silent ? "silent" : "" });
    L.marker(at, { icon: L.divIcon({ html, className: "worker-pin", iconSize: [0, 0], iconAnchor: [0, 20 * above] }), interactive: false, keyboard: false }).addTo(layer);
  }

  function draw(view = latest) {
    if (!(latest = view)) return;
    layer.clearLayers();
    const scale = Math.min(2, 2 ** ((map.getZoom() - 13) / 2));
    for (const shortage of view.shortages) {
      const { trips, zone } = shortage, style = { stroke: false, fillColor: SHORTAGE };
      const shape = zone === null
        ? L.circleMarker(point(shortage), { ...style, radius: Math.min(44, (8 + 12 * Math.sqrt(trips)) * scale), fillOpacity: Math.min(0.3, 0.08 + 0.3 * trips) })
        : L.polygon(ground.zones[zone], { ...style, fillOpacity: (0.45 * trips) / Math.max(0.7, view.shortages[0].trips) });
      shape.bindTooltip(() => text(`${describe(shortage, ground.stations)}: ${trips.toFixed(1)} trips at risk`)()).addTo(layer);
    }
    drawCars(view);
    const ring = { radius: 4 + 3.5 * carRadius(), color: OFFER, weight: 2.5, dashArray: "4 5", fill: false, interactive: false };
    for (const offer of view.offers || []) dot(point(offer), ring);
    const stacked = new Map();
    for (const worker of view.workers) if (worker.place) drawWorker(worker, Date.parse(view.time), stacked);
  }

  map.on("zoomend", () => draw()).on("moveend", drawNames);
  drawNames();
  return { draw, show: (place) => map.setView(point(place), Math.max(map.getZoom(), 14.5)) };
}
