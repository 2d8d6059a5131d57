// The routes of the gateway and of the API, with their shapes.

import { request } from "./request.js";

/**
 * @typedef {{status: "signed_in" | "signed_out" | "never_signed_in", login: string, avatar_url?: string}} User
 * @typedef {{name: string, origin: "blank" | "github", source_repository?: string | null}} Draft
 * @typedef {Draft & {project_id: string, owner: string, created_at: string}} Project
 * @typedef {{description: string | null, default_branch: string, files: {name: string, type: "file" | "dir"}[]}} Imported
 * @typedef {{login: string, type: "user" | "org"}} Account
 * @typedef {{full_name: string, name: string, description: string | null, private: boolean}} Repository
 */

/**
 * @typedef {object} Run
 * @property {"running" | "succeeded" | "failed"} status
 * @property {string} started_at
 * @property {string | null} error
 * @property {Imported | null} result
 */

/** @param {string} id */
const projectRoute = (id) => `/api/projects/${encodeURIComponent(id)}`;

/** @type {(code: string) => Promise<{session_token: string, login: string}>} */
export const exchange = (code) => request("POST", "/api/auth/session/exchange", { code });

/** @type {() => Promise<User>} */
export const user = () => request("GET", "/api/auth/github");

/** @type {() => Promise<void>} */
export const signOut = () => request("POST", "/api/auth/github/sign-out");

/** @type {() => Promise<{status: string}>} */
export const health = () => request("GET", "/api/health");

/** @type {() => Promise<Project[]>} */
export const projects = () => request("GET", "/api/projects");

/** @type {(id: string) => Promise<Project>} */
export const project = (id) => request("GET", projectRoute(id));

/** @type {(draft: Draft) => Promise<Project>} */
export const createProject = (draft) => request("POST", "/api/projects", draft);

/** @type {(id: string, name: string) => Promise<Project>} */
export const renameProject = (id, name) => request("PATCH", projectRoute(id), { name });

/** @type {(id: string) => Promise<void>} */
export const deleteProject = (id) => request("DELETE", projectRoute(id));

/** @type {(id: string) => Promise<Run[]>} */
export const runs = (id) => request("GET", `${projectRoute(id)}/runs`);

/** @type {() => Promise<Account[]>} */
export const accounts = () => request("GET", "/api/github/accounts");

/** @type {(account: string) => Promise<Repository[]>} */
export const repositories = (account) => request("GET", `/api/github/repos?${new URLSearchParams({ account })}`);
