// Crawls each alert for as long as it is on air, and always to its end (47 CFR 11.51(d)(1)).

const POLL_MS = 400;
const GIVE_UP_MS = 3000;
const SCREENS_A_SECOND = 0.15; // about ten characters a second

const band = document.getElementById("band");
const words = document.getElementById("words");

let onAir = null;
let pass = null;
const unshown = [];

function showNext() {
  const alert = unshown.shift() ?? onAir;
  band.hidden = !alert;
  pass = null;
  if (!alert) return;
  band.dataset.severity = alert.severity;
  words.textContent = alert.text;
  const seconds = words.offsetWidth / (SCREENS_A_SECOND * window.innerWidth);
  pass = words.animate({ transform: ["none", "translateX(-100%)"] }, seconds * 1000);
  pass.onfinish = showNext;
}

function note(alert) {
  const isNew = alert && alert.alert_id !== onAir?.alert_id;
  onAir = alert;
  if (!isNew) return;
  if (alert.event === "EAN") {
    // A national message waits for nothing.
    unshown.length = 0;
    pass?.cancel();
    pass = null;
  }
  unshown.push(alert);
  if (!pass) showNext();
}

// Nobody sits at a keyer to reload it, so it asks forever, through restarts of the appliance.
async function poll() {
  try {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    const response = await fetch(`/crawl/text${window.location.search}`, { signal });
    note(response.ok ? await response.json() : null);
  } catch {
    note(null);
  }
  setTimeout(poll, POLL_MS);
}

poll();
