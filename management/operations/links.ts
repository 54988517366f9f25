import { z } from "zod";
import { CeratopsError } from "../../actors/errors.ts";
import { defineOperation } from "../api/operation.ts";
import { everywhere } from "../cluster/gather.ts";
import { definePart } from "../cluster/part.ts";
import { entityIn, entityName } from "./adaptors.ts";
import { done, nameOf } from "./schemas.ts";

const link = nameOf("The link name");
const binding = z.object({ link: z.string(), entity: z.string() });

export const listLinks = defineOperation({
  route: "GET /links",
  role: "view",
  summary: "List the link names, by which services reach adaptor entities",
  input: { entity: nameOf("Only those of this adaptor entity").optional() },
  output: z.array(binding),
  commands: [{ name: "listralinknames", args: ["entity"] }],
  run({ entity }, { desired }) {
    if (entity !== undefined) entityIn(desired, entity);
    return desired.links.filter((each) => (entity ?? each.entity) === each.entity).map((each) => ({
      link: each.name,
      entity: each.entity,
    }));
  },
});

export const bindLink = defineOperation({
  route: "PUT /links/{link}",
  role: "admin",
  summary: "Bind a link name to an adaptor entity",
  input: { entity: entityName, link },
  output: binding,
  commands: [{
    name: "bindralinkname",
    args: ["entity", "link"],
    show: ({ entity, link }) => `Bound ${entity} to link name ${link}`,
  }],
  async run({ entity, link }, call) {
    await call.change((desired) => {
      entityIn(desired, entity);
      const bound = desired.links.find(({ name }) => name === link);
      if (bound === undefined) desired.links.push({ name: link, entity });
      else if (bound.entity !== entity) {
        throw new CeratopsError(
          "conflict",
          `Cannot bind link "${link}": it is bound to ${bound.entity}. Free it with: unbindralinkname ${link}`,
        );
      }
    });
    return { link, entity };
  },
});

const checkUnused = definePart("checkLinkUnused", (link: string, { namespace }) => {
  const user = namespace.platform.runtime.services.list().find((each) =>
    each.state !== "inactive" && each.resolution!.links.has(link)
  );
  if (user === undefined) return;
  const remedy = user.state === "active"
    ? `Deactivate it with: deactivateservice "${user.label}"`
    : "Wait until it has drained";
  throw new CeratopsError("conflict", `Cannot unbind link "${link}": service ${user.label} uses it. ${remedy}`);
});

export const unbindLink = defineOperation({
  route: "DELETE /links/{link}",
  role: "admin",
  summary: "Unbind a link name that no active service uses",
  input: { link },
  output: done,
  commands: [{ name: "unbindralinkname", args: ["link"], show: (_, { link }) => `Unbound link name ${link}` }],
  async run({ link }, call) {
    const action = `Cannot unbind link "${link}"`;
    await call.change(async (desired) => {
      if (!desired.links.some(({ name }) => name === link)) {
        throw new CeratopsError("not-found", `${action}: it is not bound. List the links with: listralinknames`);
      }
      await everywhere(call, action, checkUnused, link);
      desired.links = desired.links.filter(({ name }) => name !== link);
    });
    return {};
  },
});
