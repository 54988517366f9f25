// A replicated service that answers calls to `brief`. A timer then records each call and hangs up.

import { defineSbb, defineService, initial, link, on, TimerFired } from "ceratops";
import { Cdr } from "ceratops/cdr";
import { Sip, SipAdaptor } from "ceratops/sip";

export default defineService({
  replicated: true,
  root: defineSbb({
    id: { name: "Brief", vendor: "Example", version: "1.0" },
    uses: { sip: link(SipAdaptor, "sip"), cdr: link(Cdr, "cdr") },
    state: () => ({ dialog: "" }),
    on: [
      initial(Sip.Invite, { select: ({ target }) => target.user === "brief" }, (sbb, invite) => {
        const dialog = invite.accept();
        invite.respond(200);
        sbb.state.dialog = dialog.id;
        dialog.activity!.setTimer({ after: 1500, preserveMissed: "all" });
      }),
      on(TimerFired, ({ uses, state }) => {
        const dialog = uses.sip.dialog(state.dialog)!;
        uses.cdr.write(dialog.callId);
        dialog.hangUp();
      }),
    ],
  }),
});
