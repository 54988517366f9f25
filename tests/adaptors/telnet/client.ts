/** A TCP client on loopback that reads lines. Each character that it sends or reads is one byte. */
export async function dial(port: number) {
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  const buffer = new Uint8Array(65_536);
  let text = "";
  return {
    socket,
    async send(wire: string) {
      const bytes = Uint8Array.from(wire, (char) => char.charCodeAt(0));
      for (let done = 0; done < bytes.length;) done += await socket.write(bytes.subarray(done));
    },
    /** The next line, or null once the server has closed. */
    async line() {
      while (!text.includes("\r\n")) {
        const count = await socket.read(buffer);
        if (count === null) return null;
        text += String.fromCharCode(...buffer.subarray(0, count));
      }
      const line = text.slice(0, text.indexOf("\r\n"));
      text = text.slice(line.length + 2);
      return line;
    },
    [Symbol.dispose]: () => socket.close(),
  };
}
