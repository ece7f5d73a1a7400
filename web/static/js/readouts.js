// Meters, lamps, clocks and countdowns, which change too often to be drawn by the server.
const FLOOR_DBFS = -60;
const SEGMENT_PERCENT = 2.5;
const zone = document.body.dataset.zone;
const clock = (options) => new Intl.DateTimeFormat("en-US", options);
const digits = { hour: "2-digit", minute: "2-digit", second: "2-digit" };
const local = clock({ ...digits, hour: "numeric", timeZone: zone, timeZoneName: "short" });
const utc = clock({ ...digits, hourCycle: "h23", timeZone: "UTC" });
const day = clock({ month: "short", day: "numeric", timeZone: zone });
let pulse = null;

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function percent(dbfs) {
  const share = Math.min(1, Math.max(0, 1 - dbfs / FLOOR_DBFS));
  return `${Math.round((100 * share) / SEGMENT_PERCENT) * SEGMENT_PERCENT}%`;
}

function drawMeter(meter) {
  const [level, peak] = pulse?.levels[meter.dataset.meter] ?? [-Infinity, -Infinity];
  const audible = level > FLOOR_DBFS;
  meter.style.setProperty("--level", percent(level));
  meter.style.setProperty("--peak", percent(peak));
  meter.ariaValueNow = audible ? Math.min(level, 0) : FLOOR_DBFS;
  write(meter.querySelector(".reading"), audible ? `${level} dB`.replace("-", "−") : "—");
}

function drawLamp(lamp) {
  const lit = pulse?.lamps.includes(lamp.dataset.lamp) ?? false;
  lamp.classList.toggle("lit", lit);
  write(lamp.querySelector(".visually-hidden"), lit ? " on" : " off");
}

function span(seconds) {
  const pad = (count) => String(Math.floor(count)).padStart(2, "0");
  const tail = `:${pad(seconds % 60)}`;
  if (seconds < 3600) return Math.floor(seconds / 60) + tail;
  return `${Math.floor(seconds / 3600)}:${pad((seconds / 60) % 60)}${tail}`;
}

// The appliance's clock, never the browser's: it is the one that stamps the log.
function clockTexts() {
  if (!pulse) return { local: "-:--:--", utc: "--:--:--" };
  const now = new Date(pulse.time);
  const parts = Object.fromEntries(local.formatToParts(now).map((part) => [part.type, part.value]));
  return {
    local: `${parts.hour}:${parts.minute}:${parts.second}`,
    zone: `${parts.dayPeriod} ${parts.timeZoneName}`,
    day: day.format(now),
    utc: utc.format(now),
  };
}

function draw() {
  const each = (selector, action) => document.querySelectorAll(selector).forEach(action);
  const texts = clockTexts();
  each("[data-meter]", drawMeter);
  each("[data-lamp]", drawLamp);
  each("[data-clock]", (face) => write(face, texts[face.dataset.clock] ?? face.textContent));
  each("[data-timer]", (timer) => {
    const seconds = pulse?.timers[timer.dataset.timer];
    write(timer, seconds === undefined ? "-:--" : span(seconds));
  });
}

document.addEventListener("endec:pulse", ({ detail }) => {
  pulse = detail;
  draw();
});
document.addEventListener("endec:drawn", draw);
