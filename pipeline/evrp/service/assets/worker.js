// A tap is first written to the phone's storage, and then sent until the service has answered.
import { $, Refusal, call, clock, placeName, say, stored } from "./common.js";

const POLL_MS = 15000, RETRY_MS = 3000, DOUBLE_TAP_MS = 700, FRESH_POSITION_MS = 120000, WEEK_S = 604800;
const token = location.hash.slice(1);
const memory = stored("localStorage", `evrp worker ${token.slice(0, 8)}`);
/** `taps` wait to be sent; `view` is the service's last answer; `held` is the task that the worker was last shown. */
const kept = memory.get() || { taps: [], view: null, held: null };
let position = null, timer = null, busy = false, again = false, online = true, refused = !token, tappedAt = -Infinity;

function navigation({ lat, lon }, byBike) {
  if (/iPhone|iPad/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${lat},${lon}${byBike ? "" : "&dirflg=d"}`;
  return `https://www.google.com/maps/dir/?api=1&destination=${lat},${lon}&travelmode=${byBike ? "bicycling" : "driving"}`;
}

/** A cancelled task stays on the screen until the worker has seen it, since they may already sit in the car. */
function cancelled() {
  const task = kept.view?.cancelled;
  return task && task.id === kept.held ? task : null;
}

/** The task as it will be once the waiting taps have arrived. */
function currentTask() {
  const task = kept.view?.task || cancelled();
  const last = task && kept.taps.findLast((tap) => tap.task === task.id);
  return last ? { ...task, state: last.event } : task;
}

function showTask(task, view) {
  const driving = task.state === "begun";
  say("car", task.car);
  $("car").classList.toggle("long", task.car.length > 14);
  say("charge", `${Math.round(task.charge_pct)}%`);
  $("level").value = task.charge_pct;
  say("origin", task.from.station || `At the kerb, ${placeName(task.from)}`);
  say("drive", `Drive ${task.km.toFixed(1)} km${task.charging ? " to plug in" : ""}`);
  say("destination", task.to.station || `Park near ${placeName(task.to)}`);
  $("to-origin").href = navigation(task.from, true);
  $("to-destination").href = navigation(task.to, false);
  $("pick-up").className = driving ? "past" : "now";
  $("drop-off").className = driving ? "now" : "";
  $("begun").hidden = driving;
  $("done").className = driving ? "main" : "";
  const stale = view.fleet_age_min && !driving ? ` The car was last seen ${view.fleet_age_min} min ago.` : "";
  say("hint", `Expected there at ${clock(task.due)}.${stale}`);
}

function idleText(task, view) {
  if (refused) return ["This link does not work", "Ask your dispatcher for a new one."];
  if (!view) return ["Loading…", ""];
  if (task?.state === "cancelled") return [`Task cancelled: ${task.car}`, task.cause];
  if (task) return ["Thank you", online ? "Getting your next task…" : "Your next task comes when the connection is back."];
  const { shift } = view, tally = view.done_today ? ` Cars moved today: ${view.done_today}.` : "";
  if (view.status === "taken_off") return ["No more tasks", `Your dispatcher has taken you off.${tally}`];
  if (view.status === "off_duty") return ["Off duty", (shift ? `Your next shift begins at ${clock(shift.from)}.` : "You have no shift in the next 24 hours.") + tally];
  if (view.status === "on_break") return ["Take your break", `It ends at ${clock(shift.break_until)}.`];
  if (view.must_leave) return [`Go back to ${placeName(shift.end)}`, `Your shift ends there at ${clock(shift.until)}.${tally}`];
  return ["No task just now", `Keep this page open, and the next one appears by itself.${tally}`];
}

function render() {
  const view = refused ? null : kept.view, task = view && currentTask();
  const open = ["assigned", "begun"].includes(task?.state);
  say("name", view?.worker || "evrp");
  const shift = view?.status === "off_duty" ? null : view?.shift;
  say("hours", shift && `${shift.break_from ? `Break by ${clock(shift.break_from)} · ` : ""}Until ${clock(shift.until)}`);
  say("connection", online ? "" : kept.taps.length ? "No connection. Your tap is saved, and will be sent." : "No connection. Trying again…");
  $("task").hidden = $("events").hidden = !open;
  $("idle").hidden = open;
  $("after-cancel").hidden = task?.state !== "cancelled";
  if (open) return showTask(task, view);
  const [headline, detail] = idleText(task, view);
  say("headline", headline);
  say("detail", detail);
  $("home").hidden = !(view?.must_leave && view.status === "free" && !task);
  if (!$("home").hidden) $("home").href = navigation(view.shift.end, true);
}

async function sendTaps() {
  while (kept.taps.length) {
    const { task, event, cause, at } = kept.taps[0];
    const age_s = Math.min(WEEK_S, Math.max(0, Math.round((Date.now() - at) / 1000)));
    try {
      const answer = await call(token, "POST", `tasks/${task}/events`, { event, cause, age_s });
      if (kept.view?.task?.id === task || cancelled()?.id === task) kept.view = { ...kept.view, task: answer, cancelled: null };
    } catch (error) {
      if (!(error instanceof Refusal) || error.status === 401) throw error;
      say("notice", `Your tap was not counted: ${error.message}.`);
    }
    kept.taps.shift();
    memory.set(kept);
  }
}

async function refresh() {
  let view = await call(token, "GET", "me");
  const unseen = view.cancelled && view.cancelled.id === kept.held;
  if (view.status === "free" && !view.ask_again_s && !unseen && !kept.taps.length) {
    const fresh = position && Date.now() - position.timestamp < FRESH_POSITION_MS;
    view = await call(token, "POST", "me/next", fresh ? { lat: position.coords.latitude, lon: position.coords.longitude } : {}, 30000);
  }
  // A tap that was made meanwhile is about the task on the screen, so that task stays until the tap has gone.
  if (kept.taps.length) return;
  if (view.task && view.task.id !== kept.held) {
    if (kept.view?.task?.state === "assigned") say("notice", "Your task has changed.");
    if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.(200);
    kept.held = view.task.id;
  }
  kept.view = view;
  memory.set(kept);
}

async function sync() {
  if (busy) return void (again = true);
  [busy, again] = [true, false];
  clearTimeout(timer);
  try {
    await sendTaps();
    await refresh();
    [online, refused] = [true, false];
  } catch (error) {
    online = refused = error instanceof Refusal;
  }
  busy = false;
  render();
  const waitMs = kept.view?.status === "free" && kept.view.ask_again_s ? 1000 * kept.view.ask_again_s : POLL_MS;
  if (!refused) timer = setTimeout(sync, again ? 0 : online ? Math.min(POLL_MS, waitMs) : RETRY_MS);
}

function tap(event, cause, task = currentTask()) {
  // The next button takes the place of the one just pressed, so a finger that bounces must not press it too.
  if (!task || performance.now() - tappedAt < DOUBLE_TAP_MS) return;
  tappedAt = performance.now();
  kept.taps.push({ task: task.id, event, cause, at: Date.now() });
  memory.set(kept);
  say("notice", "");
  render();
  sync();
}

let troubled = null;
$("begun").onclick = $("have-it").onclick = () => tap("begun");
$("done").onclick = () => tap("done");
$("failed").onclick = () => {
  [troubled, $("why").returnValue] = [currentTask(), ""];
  $("why").showModal();
};
$("why").onclose = () => {
  tappedAt = -Infinity;
  if ($("why").returnValue) tap("failed", $("why").returnValue, troubled);
};
$("move-on").onclick = () => {
  kept.held = null;
  render();
  sync();
};
addEventListener("online", sync);
addEventListener("hashchange", () => location.reload());
document.addEventListener("visibilitychange", () => document.hidden || sync());
render();
if (token) {
  navigator.geolocation?.watchPosition((found) => (position = found), () => {}, { maximumAge: 30000 });
  sync();
}
