// The Send page: places, the microphone, and keeping the preview true to the form.
import { complain } from "./toasts.js";

const LONGEST_S = 119; // the recorder runs a little past its stop
const [compose, take, record, recorded, find, found, audio] = [
  "compose", "take", "record", "recorded", "find", "found", "audio",
].map((id) => document.getElementById(id));
let recorder = null;
let entered = null;

function redraft() {
  document.getElementById("preview-send")?.remove(); // it would send the message as it was
  document.body.dispatchEvent(new Event("endec:draft"));
}

function dropTake() {
  if (!take.firstChild) return;
  take.replaceChildren();
  redraft();
}

function addPlaces(buttons) {
  if (!buttons.length) return;
  const chosen = document.getElementById("chosen");
  for (const { dataset, textContent } of buttons) {
    if (!chosen.querySelector(`[value="${dataset.place}"]`)) {
      const row = document.getElementById("place").content.cloneNode(true);
      row.querySelector("input").value = dataset.place;
      row.querySelector("span").textContent = textContent;
      chosen.append(row);
    }
    chosen.querySelector(`[value="${dataset.place}"]`).checked = true;
  }
  found.replaceChildren();
  find.value = "";
  find.focus();
  redraft();
}

// Those that the text certainly names, or else the only one found.
function certainPlaces() {
  const named = found.querySelectorAll("[data-named]");
  const all = found.querySelectorAll("[data-place]");
  return named.length || all.length > 1 ? named : all;
}

function upload(blob) {
  const files = new DataTransfer();
  files.items.add(new File([blob], "microphone", { type: blob.type }));
  audio.files = files.files;
  audio.dispatchEvent(new Event("change", { bubbles: true }));
}

function showRecording(on) {
  record.ariaPressed = on;
  record.textContent = on ? "Stop recording" : "Start recording";
  recorded.textContent = "";
}

async function startRecording() {
  const microphone = await navigator.mediaDevices.getUserMedia({ audio: true });
  const began = performance.now();
  const ticking = setInterval(() => {
    const seconds = Math.floor((performance.now() - began) / 1000);
    recorded.textContent = `${seconds} s of 120`;
    if (seconds >= LONGEST_S) recorder.stop();
  }, 200);
  recorder = new MediaRecorder(microphone);
  recorder.ondataavailable = ({ data }) => {
    clearInterval(ticking);
    for (const track of microphone.getTracks()) track.stop();
    recorder = null;
    showRecording(false);
    if (compose.querySelector('[value="recorded"]').checked) upload(data);
  };
  dropTake();
  recorder.start();
  showRecording(true);
}

record.addEventListener("click", async () => {
  if (recorder) return recorder.stop();
  record.disabled = true;
  await startRecording().catch(() => complain("This browser has no microphone, or may not use it."));
  record.disabled = false;
  record.focus();
});
found.addEventListener("click", ({ target }) => {
  if (target.dataset.place) addPlaces([target]);
  if ("allPlaces" in target.dataset) addPlaces(certainPlaces());
});
find.addEventListener("keydown", ({ key }) => {
  entered = key === "Enter" ? find.value : null;
  if (entered) find.dispatchEvent(new Event("endec:find"));
});
found.addEventListener("htmx:afterSwap", ({ detail }) => {
  if (entered !== detail.requestConfig.parameters.find) return;
  entered = null;
  addPlaces(certainPlaces());
});
compose.addEventListener("change", ({ target }) => {
  if (target.name === "voice") {
    recorder?.stop();
    audio.form.reset();
  }
  if (["voice", "audio", "language"].includes(target.name)) dropTake();
  if ("draft" in target.dataset && target.name !== "words") redraft();
});
document.getElementById("text").addEventListener("input", dropTake);
document.getElementById("words").addEventListener("input", redraft);
take.addEventListener("htmx:afterSwap", redraft);
// So that the same file can be chosen again after it has been fixed.
audio.addEventListener("click", () => audio.form.reset());
