// Raw samples for the screen: the last minutes as they arrived, and one stretch fetched from the night's folder.

import { SETTLING_S } from "./montage.js";

// Each is cut down for a dense montage, to its number of samples.
const KEPT_LIVE = { seconds: 400, samples: 16e6 };
const CONTEXT = { seconds: 60, samples: 1e6 }; // on each side of a page: for the scale, and the next pages
const SLACK_S = 1.5; // streams do not begin and end together
const HEADER_BYTES = 16;

/** The inverse of transport.bus.messages.pack_chunks. */
function unpack(buffer) {
  const view = new DataView(buffer);
  const chunks = [];
  for (let at = 0; at < buffer.byteLength;) {
    const [width, length] = [view.getUint16(at + 2, true), view.getUint32(at + 4, true)];
    const samples = new Float32Array(buffer, at + HEADER_BYTES, width * length);
    chunks.push({ stream: view.getUint16(at, true), first: view.getFloat64(at + 8, true), length, samples });
    at += HEADER_BYTES + samples.byteLength;
  }
  return chunks;
}

export class SignalStore {
  revision = 0;
  liveEndS = null;

  #liveStartS = Infinity; // of the unbroken run that ends at liveEndS
  #live = [];
  #fetched = { startS: 0, endS: 0, chunks: [] };
  #isFetching = false;
  #channels;
  #rates = [];
  #onFetched;

  constructor(channels, onFetched) {
    this.#channels = channels;
    this.#onFetched = onFetched;
    for (const { stream, rate_hz } of channels) this.#rates[stream] = rate_hz;
  }

  #affordableS({ seconds, samples }) {
    return Math.min(seconds, samples / this.#channels.reduce((sum, { rate_hz }) => sum + rate_hz, 0));
  }

  addLive(buffer) {
    const pacemaker = this.#rates.indexOf(Math.max(...this.#rates));
    const endOf = ({ stream, first, length }) => (first + length) / this.#rates[stream];
    for (const chunk of unpack(buffer)) {
      this.#live.push(chunk);
      if (chunk.stream !== pacemaker || endOf(chunk) <= this.liveEndS) continue;
      const startS = chunk.first / this.#rates[pacemaker];
      if (this.liveEndS === null || startS > this.liveEndS + 0.1) this.#liveStartS = startS;
      this.liveEndS = endOf(chunk);
    }
    const oldestS = this.liveEndS - this.#affordableS(KEPT_LIVE);
    this.#live = this.#live.filter((chunk) => endOf(chunk) > oldestS);
    this.#liveStartS = Math.max(this.#liveStartS, oldestS);
    this.revision++;
  }

  /** Why there is no signal, once that has turned out, and if none from before `endS` has come live. */
  absence(endS) {
    return endS <= this.#liveStartS ? this.#fetched.absence : "";
  }

  /** Whether this stretch is at hand. If not, it is fetched. */
  need(night, startS, endS, { nowS, isReviewing }) {
    // A fast replay sends just one page at a time, which has to do for the live view.
    const fromS = isReviewing ? Math.max(0, startS - SETTLING_S) : startS;
    const isAtHand = this.#has(fromS, endS, nowS);
    if (!isAtHand) this.#fetch(night, fromS, endS, nowS);
    return isAtHand;
  }

  /** Whether all that exists of this stretch, as of `nowS`, is at hand. */
  #has(startS, endS, nowS) {
    if (startS + SLACK_S >= this.#liveStartS) return true;
    const neededS = Math.min(endS, nowS, this.#liveStartS);
    return this.#fetched.startS <= Math.max(0, startS) && this.#fetched.endS + SLACK_S >= neededS;
  }

  /** One request at a time: while an arrow key is held, the pages in between are passed over. */
  async #fetch(night, startS, endS, nowS) {
    if (this.#isFetching) return;
    this.#isFetching = true;
    const contextS = this.#affordableS(CONTEXT);
    const [fromS, toS] = [Math.max(0, startS - contextS), endS + contextS];
    try {
      const response = await fetch(`signal?${new URLSearchParams({ night, start_s: fromS, end_s: toS })}`);
      const chunks = response.ok ? unpack(await response.arrayBuffer()) : [];
      this.#fetched = {
        startS: fromS,
        endS: Math.min(toS, nowS),
        chunks,
        absence: response.headers.get("Somnoscope-No-Signal"),
      };
      this.revision++;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 1000)); // the dashboard is away; the next render asks again
    }
    this.#isFetching = false;
    this.#onFetched();
  }

  /** One channel's samples, NaN where there are none. `first` is the number of the first. */
  read(channelIndex, startS, endS) {
    const { stream, rate_hz: rate } = this.#channels[channelIndex];
    const row = this.#channels.slice(0, channelIndex).filter((channel) => channel.stream === stream).length;
    const first = Math.floor(startS * rate);
    const samples = new Float32Array(Math.ceil(endS * rate) + 1 - first).fill(NaN);
    for (const chunk of [...this.#fetched.chunks, ...this.#live]) {
      const [from, to] = [Math.max(first, chunk.first), Math.min(first + samples.length, chunk.first + chunk.length)];
      const offset = row * chunk.length - chunk.first;
      if (chunk.stream === stream && to > from)
        samples.set(chunk.samples.subarray(from + offset, to + offset), from - first);
    }
    return { first, samples };
  }
}
