// Listen buttons: data-listen plays a monitor or air live, data-play a voice that may still be
// arriving. The sound belongs to no element, so a live update cannot interrupt it.
import { sound } from "./alarm.js";
import { complain, tell } from "./toasts.js";

const RATE_HZ = 16000;
const CUSHION_S = 0.5;
const LONGEST_TONES_S = 35; // the last header burst, and an attention signal of 25 s
const MOST_DELAY_S = 2;
let playing = null;

const keyOf = (button) => JSON.stringify([button.dataset.listen, button.dataset.play]);

function mark() {
  for (const button of document.querySelectorAll("[data-listen], [data-play]")) {
    button.ariaPressed = keyOf(button) === playing?.key;
  }
  // The alarm keeps quiet while the waiting alert itself is being heard.
  document.body.toggleAttribute("data-listening", Boolean(playing?.voice));
}

function stop() {
  playing?.ending.abort();
  playing = null;
  mark();
}

// Queues buffers end to end. Returns how many seconds are still to play.
function speaker(signal) {
  const output = new GainNode(sound);
  let endsAt = 0;
  output.connect(sound.destination);
  signal.addEventListener("abort", () => output.disconnect());
  return (buffer) => {
    if (buffer) {
      if (endsAt < sound.currentTime) endsAt = sound.currentTime + CUSHION_S;
      const source = new AudioBufferSourceNode(sound, { buffer });
      source.connect(output);
      source.start(endsAt);
      endsAt += buffer.duration;
    }
    return Math.max(0, endsAt - sound.currentTime);
  };
}

function toBuffer(bytes) {
  const pcm = new Int16Array(bytes.buffer, 0, bytes.length >> 1);
  if (!pcm.length) return null;
  const buffer = new AudioBuffer({ length: pcm.length, sampleRate: RATE_HZ });
  buffer.copyToChannel(Float32Array.from(pcm, (sample) => sample / 32768), 0);
  return buffer;
}

async function playLive(source, signal) {
  const reply = await fetch(`/listen?${new URLSearchParams({ source })}`, { signal });
  if (!reply.ok) throw new Error((await reply.json()).detail);
  const reader = reply.body.getReader();
  const queue = speaker(signal);
  let odd = []; // the network may split a sample
  for (let read; !(read = await reader.read()).done; ) {
    const bytes = Uint8Array.from([...odd, ...read.value]);
    odd = bytes.length % 2 ? [bytes.at(-1)] : [];
    if (queue() < MOST_DELAY_S) queue(toBuffer(bytes));
  }
  throw new Error("The live sound has stopped.");
}

async function playVoice(name, signal) {
  const rest = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));
  const queue = speaker(signal);
  let heardS = 0;
  let waitedS = 0;
  for (;;) {
    const reply = await fetch(`/recordings/${name}?from_s=${heardS}`, { signal });
    if (reply.status === 404) {
      if (waitedS > LONGEST_TONES_S) throw new Error("This alert has no voice message.");
      if (!waitedS++) tell("No voice has arrived yet. It will play as soon as it does.");
      await rest(1);
      continue;
    }
    if (!reply.ok) throw new Error((await reply.json()).detail);
    const more = await sound.decodeAudioData(await reply.arrayBuffer()).catch(() => null);
    heardS += more?.duration ?? 0;
    const leftS = queue(more);
    if (!reply.headers.has("X-Still-Recording")) return rest(leftS);
    await rest(Math.max(0.3, leftS - 1));
  }
}

async function start(button) {
  const { listen, play } = button.dataset;
  const mine = { id: button.id, key: keyOf(button), voice: play, ending: new AbortController() };
  for (const audio of document.querySelectorAll("audio")) audio.pause();
  playing = mine;
  mark();
  try {
    await (play ? playVoice(play, mine.ending.signal) : playLive(listen, mine.ending.signal));
  } catch (error) {
    if (playing === mine) complain(error instanceof TypeError ? "The sound was lost." : error.message);
  }
  if (playing === mine) stop();
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-listen], [data-play]");
  if (!button) return;
  const same = keyOf(button) === playing?.key;
  stop();
  if (!same) start(button);
});

document.addEventListener("endec:drawn", () => {
  const button = playing?.voice && document.getElementById(playing.id);
  if (button && keyOf(button) !== playing.key) {
    stop();
    tell("A better copy has arrived, and is playing from its start.");
    start(button);
  }
  mark();
  // An alert that was relayed or discarded takes its stop button with it.
  if (playing && !document.querySelector('[aria-pressed="true"]:is([data-listen], [data-play])')) stop();
});

// A waveform follows its player, and a click on it seeks.
document.addEventListener(
  "timeupdate",
  ({ target: audio }) => {
    const played = audio.closest(".player")?.querySelector("rect");
    played?.setAttribute("width", `${(100 * audio.currentTime) / audio.duration || 0}%`);
  },
  { capture: true },
);
document.addEventListener("click", ({ target, clientX }) => {
  const wave = target.closest(".player > svg");
  const audio = wave?.parentElement.querySelector("audio");
  if (!audio?.duration) return;
  const box = wave.getBoundingClientRect();
  audio.currentTime = (audio.duration * (clientX - box.left)) / box.width;
});
