// Plays one trial from memory, so that the network cannot add a click or a pause to it.

/** @type {AudioContext | undefined} */
let context;

// Time for a sleeping sound card or wireless headphones to wake.
const LEAD_S = 0.15;
const TICK_MS = 20, MOST_STILL_TICKS = 250;

/**
 * Waits until the output's clock has passed that time. With no sound device, or with one that
 * was taken away, the clock stands still, and the browser reports no error.
 * @param {AudioContext} output
 * @param {number} endS
 * @param {() => void} [onTick]
 */
async function runUntil(output, endS, onTick) {
  for (let stillTicks = 0; output.currentTime <= endS;) {
    const beforeS = output.currentTime;
    await new Promise(resolve => setTimeout(resolve, TICK_MS));
    onTick?.();
    stillTicks = output.currentTime > beforeS ? 0 : stillTicks + 1;
    if (stillTicks < MOST_STILL_TICKS) continue;
    output.close();
    context = undefined;
    throw new Error("This browser cannot play sound. Connect headphones, or allow sound for " +
      "this page, and press Play again.");
  }
}

/** Browsers allow sound only from a click or a key, so call this before waiting for anything. */
export async function wake() {
  const output = context = context ?? new AudioContext();
  output.resume().catch(() => undefined); // The clock tells whether it did.
  await runUntil(output, output.currentTime);
  return output;
}

/**
 * Lights each lamp while its sound plays, and ends with the last sound.
 * @param {AudioContext} output
 * @param {ArrayBuffer} wav
 * @param {Element[]} lamps
 * @param {number} soundS
 * @param {number} gapS
 */
export async function play(output, wav, lamps, soundS, gapS) {
  const source = new AudioBufferSourceNode(output, {buffer: await output.decodeAudioData(wav)});
  const startS = output.currentTime + LEAD_S, lengthS = lamps.length * (soundS + gapS) - gapS;
  source.connect(output.destination);
  source.start(startS, 0, lengthS);
  try {
    await runUntil(output, startS + lengthS, () => lamps.forEach((lamp, index) => {
      const intoS = output.currentTime - startS - index * (soundS + gapS);
      lamp.classList.toggle("lit", intoS >= 0 && intoS < soundS);
    }));
  } finally {
    source.disconnect();
    for (const lamp of lamps) lamp.classList.remove("lit");
  }
}
