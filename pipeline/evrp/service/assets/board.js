import { $, Refusal, call, clock, element, request, say, stored } from "./common.js";
import { createMap, describe } from "./map.js";

const POLL_MS = 1500, SHORTAGES_LISTED = 6;
const STATUS = { driving: "driving", to_the_car: "riding to the car", free: "free", on_break: "on a break", off_duty: "off duty", taken_off: "taken off" };
const CAUSES = { gone: "The car was not there.", will_not_go: "The car would not go.", no_space: "There was no space." };
const memory = stored("sessionStorage", "evrp board");
let token = memory.get(), map = null, ground = null, view = null, timer = null, round = 0, pressing = false;

const api = (method, path, body) => call(token, method, path, body);
const ofWorker = (name, what) => `workers/${encodeURIComponent(name)}/${what}`;
const row = (...children) => element("div", { className: "row" }, ...children);
const wide = (...children) => element("span", { className: "wide" }, ...children);
const tag = (kind, words) => element("span", { className: `tag ${kind}`, textContent: words });
const soft = (words) => element("span", { className: "soft", textContent: words });
const button = (textContent, onclick) => element("button", { type: "button", textContent, onclick });
const spot = (place) => describe(place, ground.stations);
const move = (task) => `${task.car}: ${spot(task.from)} → ${spot(task.to)}`;

/** Replace only the children that changed, so that focus and selections last. */
function fill(id, children, otherwise) {
  if (!children.length && otherwise) children = [element("li", {}, soft(otherwise))];
  const old = [...$(id).children];
  children.forEach((child, n) => (old[n] ? old[n].isEqualNode(child) || old[n].replaceWith(child) : $(id).append(child)));
  old.slice(children.length).forEach((child) => child.remove());
}

async function act(work, faultId = "fault") {
  try {
    await work();
    say(faultId, "");
  } catch (error) {
    say(faultId, error instanceof Refusal ? `Not done: ${error.message}.` : "Not done: the service did not answer.");
  }
  refresh();
}

function workerItem(worker) {
  const { worker: name, task, shift, status, taken_off: off } = worker;
  const hours = !shift || off ? "" : status === "off_duty" ? `shift starts ${clock(shift.from)}` : status === "on_break" ? `break ends ${clock(shift.break_until)}` : `shift ends ${clock(shift.until)}`;
  const silence = worker.heard ? `silent since ${clock(worker.heard)}` : "no contact yet";
  const tags = [tag(status, STATUS[status]), worker.silent && tag("bad", silence), worker.late_min > 0 && tag("bad", `${worker.late_min} min late`)];
  const item = element("li", {},
    row(wide(element("b", { textContent: name }), ...tags.filter(Boolean), " ", element("time", {}, hours)),
      button("Link", () => openLink(name)),
      button(off ? "Put back" : "Take off", () => act(() => api(off ? "DELETE" : "PUT", ofWorker(name, "off"))))),
    task && row(wide(move(task), " ", element("time", {}, `by ${clock(task.due)}`)), button("Cancel", () => act(() => api("POST", `tasks/${task.id}/cancel`)))));
  item.dataset.task = task?.id || "";
  return item;
}

function shortageItem(shortage) {
  const bar = element("i"), show = button(spot(shortage), () => map.show(shortage));
  bar.style.width = `${Math.round((100 * shortage.trips) / view.shortages[0].trips)}%`;
  return element("li", {}, row(wide(show), element("span", { className: "bar" }, bar), element("span", { className: "figure" }, shortage.trips.toFixed(1))));
}

function endedItem(task) {
  const cause = task.state === "failed" ? CAUSES[task.cause] : task.cause;
  return element("li", {}, row(element("time", {}, clock(task.ended)), wide(`${task.worker}, ${move(task)}`, cause && soft(` ${cause}`)), tag(task.state, task.state)));
}

function render() {
  const { tally } = view, day = view.time && new Date(`${view.time.slice(0, 10)}T12:00`);
  say("title", view.title);
  say("time", day && `${day.toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short" })}, ${clock(view.time)}`);
  say("fleet-time", view.fleet_time && `fleet as of ${clock(view.fleet_time)}`);
  fill("alerts", view.alerts.map((textContent) => element("p", { className: "alert", textContent })));
  const figures = [
    ["Moves today", tally.done], ["Driven today", `${Math.round(tally.km)} km`], ["Failed", tally.failed], ["Cancelled", tally.cancelled],
    ["Open tasks", tally.open], ["Cars parked", tally.parked], [`Under ${tally.low_pct}%`, tally.low],
    ["Trips at risk", tally.at_risk === null ? "–" : Math.round(tally.at_risk)],
  ];
  fill("tally", figures.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
  const isAway = (worker) => ["off_duty", "taken_off"].includes(worker.status);
  fill("workers", [...view.workers].sort((a, b) => isAway(a) - isAway(b)).map(workerItem), "There is no crew.");
  fill("shortages", view.shortages.slice(0, SHORTAGES_LISTED).map(shortageItem), tally.at_risk === null ? "There is no forecast yet." : "None is expected.");
  fill("ended", view.ended.map(endedItem), "No task has ended today.");
  fill("remarks", view.remarks.map((words) => element("li", {}, words)));
  $("remarking").hidden = !view.remarks.length;
  $("offering").hidden = $("offer-key").hidden = !view.offers;
  const named = (view.offers || []).filter((place) => place.station).map((place) => place.station), others = view.offers?.length - named.length;
  say("offers", [...named, ...(others ? [`${others} at the kerb`] : [])].join(", ") || "Nothing is offered.");
  $("add").disabled = !view.workers.length;
  // Only now does the map have its size.
  (map ??= createMap(ground, picked)).draw(view);
}

async function refresh() {
  const mine = ++round;
  clearTimeout(timer);
  try {
    if (!token) return signIn("");
    ground ??= await api("GET", "ground");
    const fresh = await api("GET", "board");
    if (mine !== round) return;
    [view, $("sign-in").hidden, $("board").hidden] = [fresh, true, false];
    say("connection", "");
    // A button that is replaced between press and release would lose its click.
    if (!pressing) render();
  } catch (error) {
    if (error instanceof Refusal) return signIn("That token does not open the board.");
    say("connection", `The service does not answer. ${view?.time ? `This is how things stood at ${clock(view.time)}.` : ""}`);
  }
  if (mine === round) timer = setTimeout(refresh, document.hidden ? 20 * POLL_MS : POLL_MS);
}

function signIn(refusal) {
  [$("sign-in").hidden, $("board").hidden] = [false, true];
  say("refusal", refusal);
}

function useToken(given) {
  memory.set((token = given));
  refresh();
}

function picked({ car, station, place }) {
  if ($("adding").hidden) return;
  if (!$("new-car").value) $("new-car").value = car || view.cars.filter((row) => station && row[3] === station && row[6]).sort((a, b) => b[4] - a[4])[0]?.[0] || "";
  else if (station || ground.zones.length) $("new-to").value = station || `${place.lat.toFixed(5)}, ${place.lon.toFixed(5)}`;
}

function showAdding(shown) {
  $("adding").hidden = !shown;
  $("map").classList.toggle("picking", shown);
  $("adding").reset();
  say("new-fault", "");
  if (!shown) return;
  const rank = (worker) => ["free", "to_the_car"].indexOf(worker.status) >>> 0;
  const able = view.workers.filter((worker) => !worker.taken_off).sort((a, b) => rank(a) - rank(b));
  $("new-worker").replaceChildren(...able.map(({ worker, status }) => new Option(`${worker} (${STATUS[status]})`, worker)));
  $("car-names").replaceChildren(...view.cars.map(([car, , , station, charge]) => new Option(`${Math.round(charge)}% ${station || ""}`, car)));
  $("station-names").replaceChildren(...ground.stations.map(({ name }) => new Option("", name)));
  $("new-car").focus();
}

function addTask() {
  const given = $("new-to").value.trim(), point = given.match(/^(-?\d+\.\d+)\s*,\s*(-?\d+\.\d+)$/);
  const to = point ? { lat: Number(point[1]), lon: Number(point[2]) } : { station: given };
  return api("POST", "tasks", { worker: $("new-worker").value, car: $("new-car").value.trim(), to, replace: true }).then(() => showAdding(false));
}

function openLink(name) {
  const show = (state, hasLink, link = "") => {
    say("link-state", state);
    $("link").value = link;
    $("link").hidden = $("copy-link").hidden = !link;
    $("revoke-link").hidden = !hasLink;
  };
  const change = (method, then) => () => api(method, ofWorker(name, "link")).then(then, () => say("link-state", "Not done: the service did not answer.")).then(refresh);
  const hasLink = view.workers.find((worker) => worker.worker === name).has_link;
  say("link-title", `The link for ${name}`);
  show(hasLink ? "This worker has a link. A new one makes it stop working." : "This worker has no link yet.", hasLink);
  $("make-link").onclick = change("POST", ({ path }) => show("Send this to the worker's phone. It is shown only now.", true, new URL(path, location.href).href));
  $("revoke-link").onclick = change("DELETE", () => show("The link has been revoked.", false));
  $("linking").showModal();
}

async function exportTasks() {
  const href = URL.createObjectURL(await (await request(token, "GET", "tasks.csv", undefined, 120000)).blob());
  element("a", { href, download: "tasks.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function start() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  // The token leaves the address bar, and so the browser's history and any screenshot.
  if (given) history.replaceState(null, "", location.pathname);
  useToken(given || token);
}

const submitted = (work) => (event) => (event.preventDefault(), work());
$("sign-in").onsubmit = submitted(() => useToken($("token").value.trim()));
$("adding").onsubmit = submitted(() => act(addTask, "new-fault"));
$("add").onclick = () => showAdding(true);
$("stop-adding").onclick = () => showAdding(false);
$("export").onclick = () => act(exportTasks);
$("close-link").onclick = () => $("linking").close();
$("copy-link").onclick = () => ($("link").select(), navigator.clipboard?.writeText($("link").value));
$("workers").onpointerdown = () => (pressing = true);
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (pressing = false));
addEventListener("hashchange", start);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
start();
