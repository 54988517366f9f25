// JsSIP as a browser's phone. There is no WebRTC here, so its calls have session descriptions and no media.

import { once } from "node:events";
import type JsSIPModule from "jssip";

type Session = ReturnType<JsSIPModule.UA["call"]>;

const NO_MEDIA = { mediaConstraints: { audio: false, video: false } };

export const patience = () => ({ signal: AbortSignal.timeout(20_000) });

class SilentConnection extends EventTarget {
  readonly iceGatheringState = "complete";
  readonly signalingState = "stable";
  localDescription: unknown = null;
  #version = 0;

  createOffer(type = "offer") {
    const origin = `o=- 1 ${++this.#version} IN IP4 127.0.0.1`;
    const sdp = `v=0\r\n${origin}\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 0\r\n`;
    return Promise.resolve({ type: typeof type === "string" ? type : "offer", sdp });
  }
  createAnswer = () => this.createOffer("answer");
  setLocalDescription = (description: unknown) => Promise.resolve(void (this.localDescription = description));
  setRemoteDescription = () => Promise.resolve();
  getSenders = () => [];
  close() {}
}

/** A registered phone. It connects to the first URL, and to the next when that has gone. */
export async function webPhone(urls: string[], uri: string, password?: string) {
  Object.assign(globalThis, {
    window: globalThis,
    RTCPeerConnection: SilentConnection,
    RTCSessionDescription: function (description: object) {
      return description;
    },
  });
  // It reads the environment as it loads, which a run without permissions would refuse.
  const { default: JsSIP } = await import("jssip");
  const sockets = urls.map((url, index) => ({
    socket: new JsSIP.WebSocketInterface(url),
    weight: urls.length - index,
  }));
  const agent = new JsSIP.UA({ sockets, uri, password, connection_recovery_min_interval: 1 });
  const outcome = new Promise((resolve, reject) => {
    agent.on("registered", resolve);
    agent.on("registrationFailed", ({ cause }) => reject(new Error(`${uri} cannot register: ${cause}`)));
    agent.on("disconnected", () => reject(new Error(`${uri} lost the connection`)));
  });
  agent.start();
  await outcome.catch((error) => (agent.stop(), Promise.reject(error)));

  return {
    agent,
    uri,
    /** Calls a phone, which answers. It resolves to the two ends of the call. */
    async call(callee: { agent: JsSIPModule.UA; uri: string }): Promise<[Session, Session]> {
      const offered = once(callee.agent, "newRTCSession", patience());
      const outgoing = agent.call(callee.uri, NO_MEDIA);
      const failed = once(outgoing, "failed").then(([{ cause, message }]) => {
        throw new Error(`The call failed: ${cause} (${message?.status_code} ${message?.reason_phrase})`);
      });
      const [{ session: incoming }] = await Promise.race([offered, failed]);
      incoming.answer(NO_MEDIA);
      await Promise.race([once(incoming, "confirmed", patience()), failed]);
      return [outgoing, incoming];
    },
    [Symbol.dispose]: () => agent.stop(),
  };
}
