import { z } from "zod";
import { defineOperation, ROLES } from "../../api/operation.ts";
import { MAX_PASSWORD, MIN_PASSWORD } from "../../security/password_hash.ts";
import { done } from "../schemas.ts";

const role = z.enum(ROLES).describe("view reads, operate also changes states and profiles, and admin does everything");
const user = z.string().min(1).max(255).normalize().describe("The user's name");
const password = z.string()
  .min(MIN_PASSWORD, `it must have at least ${MIN_PASSWORD} characters`)
  .max(MAX_PASSWORD, `it must have at most ${MAX_PASSWORD} characters`)
  .meta({ secret: true, description: "The new password" });
const account = z.object({ name: z.string(), role });
const passwordSet = z.object({
  name: z.string(),
  overridden: z.boolean().describe("Whether CERATOPS_ADMIN_PASSWORD holds in its place, in this run of the node"),
});

function showPasswordSet({ name, overridden }: z.infer<typeof passwordSet>): string {
  const note = overridden ? ". It holds once the node is started without CERATOPS_ADMIN_PASSWORD" : "";
  return `Set the password of ${name}${note}`;
}

export const whoAmI = defineOperation({
  route: "GET /me",
  role: "view",
  nodeWide: true,
  summary: "Show who is logged in",
  input: {},
  output: z.object({
    name: z.string().describe("It begins with profile: or ldap: for a user who is not the node's own"),
    role,
    token: z.string().nullable().describe("The id of the token in use"),
  }),
  commands: [{
    name: "whoami",
    show: ({ name, role, token }) => `${name}, with the role ${role}${token === null ? "" : `, by token ${token}`}`,
  }],
  run: (_, { user: { name, role, token = null } }) => ({ name, role, token }),
});

export const changePassword = defineOperation({
  route: "PUT /me/password",
  role: "view",
  nodeWide: true,
  summary: "Change your own password",
  input: {
    current: z.string().max(MAX_PASSWORD).meta({ secret: true, description: "The current password" }),
    password,
  },
  output: passwordSet,
  commands: [{ name: "changepassword", args: ["current", "password"], show: showPasswordSet }],
  async run({ current, password }, call) {
    const { security, user: { name } } = call;
    await security.changeOwnPassword(call, current, password);
    return { name, overridden: security.users.isOverridden(name) };
  },
});

export const listUsers = defineOperation({
  route: "GET /users",
  role: "admin",
  nodeWide: true,
  summary: "List the node's own users",
  input: {},
  output: z.array(account),
  commands: [{ name: "listusers" }],
  run(_, call) {
    call.tag = call.security.accounts.tag;
    return call.security.users.list().map(({ name, role }) => ({ name, role }));
  },
});

export const createUser = defineOperation({
  route: "POST /users",
  role: "admin",
  nodeWide: true,
  summary: "Create a user",
  input: {
    user: user.regex(
      /^[\p{L}\p{N}][\p{L}\p{M}\p{N}._@+-]{0,63}$/u,
      "it must be at most 64 letters, digits and . _ @ + -, and begin with a letter or a digit",
    ).describe("The user's name"),
    role,
    password,
  },
  output: account,
  commands: [{
    name: "createuser",
    args: ["user", "role", "password"],
    show: ({ name, role }) => `Created user ${name}, with the role ${role}`,
  }],
  async run({ user: name, role, password }, call) {
    await call.security.users.create(call, name, role, password);
    return { name, role };
  },
});

export const removeUser = defineOperation({
  route: "DELETE /users/{user}",
  role: "admin",
  nodeWide: true,
  summary: "Remove a user, and their tokens",
  input: { user },
  output: done,
  commands: [{ name: "removeuser", args: ["user"], show: (_, { user }) => `Removed user ${user}` }],
  async run({ user }, call) {
    await call.security.users.remove(call, user);
    return {};
  },
});

export const setUserRole = defineOperation({
  route: "PUT /users/{user}/role",
  role: "admin",
  nodeWide: true,
  summary: "Give a user another role",
  input: { user, role },
  output: account,
  commands: [{ name: "setrole", args: ["user", "role"], show: ({ name, role }) => `${name} has the role ${role}` }],
  async run({ user: name, role }, call) {
    await call.security.users.setRole(call, name, role);
    return { name, role };
  },
});

export const setUserPassword = defineOperation({
  route: "PUT /users/{user}/password",
  role: "admin",
  nodeWide: true,
  summary: "Give a user another password. Their tokens stay",
  input: { user, password },
  output: passwordSet,
  commands: [{ name: "setpassword", args: ["user", "password"], show: showPasswordSet }],
  async run({ user: name, password }, call) {
    const { users } = call.security;
    await users.setPassword(call, name, password);
    return { name, overridden: users.isOverridden(name) };
  },
});

export const hashPassword = defineOperation({
  route: "POST /password-hashes",
  role: "operate",
  nodeWide: true,
  summary: "Make the slow hash of a password, for the HashedPassword of a login profile",
  input: { password },
  output: z.object({ hash: z.string() }),
  commands: [{ name: "hashpassword", args: ["password"], show: ({ hash }) => hash }],
  run: async ({ password }, call) => ({ hash: await call.security.users.hash(call, password) }),
});
