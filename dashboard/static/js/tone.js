// The learner's sound: a soft note while there is reward, and a chime at each new instruction.

const NOTE_HZ = 330;
const CHIME_HZ = [523, 784];
const VOLUME = 0.08;

export class Tone {
  #audio = new AudioContext();
  #note = this.#voice(NOTE_HZ).gain;

  /** The note fades by itself after `seconds`, so that a lost connection cannot leave it on. */
  reward(on, seconds) {
    const start = this.#audio.currentTime;
    this.#note.cancelScheduledValues(start);
    this.#note.setTargetAtTime(on ? VOLUME : 0, start, 0.02);
    this.#note.setTargetAtTime(0, start + seconds, 0.1);
  }

  /** For those whose eyes are closed. */
  chime() {
    CHIME_HZ.forEach((hertz, index) => {
      const start = this.#audio.currentTime + 0.2 * index;
      const { oscillator, gain } = this.#voice(hertz);
      gain.setTargetAtTime(VOLUME, start, 0.01);
      gain.setTargetAtTime(0, start + 0.1, 0.25);
      oscillator.stop(start + 2);
    });
  }

  close() {
    this.#audio.close();
  }

  #voice(frequency) {
    const oscillator = new OscillatorNode(this.#audio, { frequency });
    const volume = new GainNode(this.#audio, { gain: 0 });
    oscillator.connect(volume).connect(this.#audio.destination);
    oscillator.start();
    return { oscillator, gain: volume.gain };
  }
}
