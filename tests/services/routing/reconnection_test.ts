import type { SipPeer } from "ceratops/sip/testing";
import { B2BUA } from "../../../services/b2bua.ts";
import { answers, exchange, invite, scenario } from "../office.ts";

const setup = { services: [B2BUA] };
const register = (peer: SipPeer, Contact: string) => peer.register({ headers: { Contact } });

scenario("a call follows its phone to the connection that it registers on next", setup, async (office) => {
  const { alice, peer } = office;
  const behindNat = () => peer("bob", { transport: "tcp", accepts: [], sentBy: "10.0.0.9:5060" });
  const [before, after, otherPhone] = [behindNat(), behindNat(), behindNat()];
  await before.register();
  invite(alice, before.uri);
  const { answer } = await answers(alice, before);
  await after.register();
  await exchange(alice, answer, before, "INFO");

  before.close();
  await register(otherPhone, "<sip:bob@10.0.0.10:5060;transport=tcp>");
  await exchange(alice, answer, after, "INFO");
  await exchange(alice, answer, after, "BYE");
});
