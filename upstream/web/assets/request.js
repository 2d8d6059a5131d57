// The one way in which the app talks to the server.

import { sessionToken } from "./session.js";

const timeoutMs = 60_000;

/** A failed call. Its message is fit to show. */
export class Failure extends Error {
  /**
   * @param {number} status 0 when no answer came
   * @param {string} message
   * @param {{error?: string, field?: string}} [body]
   */
  constructor(status, message, body = {}) {
    super(message);
    this.status = status;
    this.field = body.field;
    /** The session is good, but there is no GitHub token behind it. */
    this.needsGitHub = body.error === "github_sign_in_required";
  }

  /** @param {unknown} error */
  static from(error) {
    if (error instanceof Failure) return error;
    reportError(error); // A fault of the app's own must not pass for an outage.
    return new Failure(0, "Something went wrong on this page. Reload it and try again.");
  }
}

/** Fires "refused" when the server no longer takes the session's token. */
export const sessionEvents = new EventTarget();

/**
 * Resolves to the answer's JSON, or rejects with a Failure.
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function request(method, path, body) {
  const headers = new Headers({ Accept: "application/json" });
  const token = sessionToken();
  if (token) headers.set("Authorization", `Bearer ${token}`);
  if (body) headers.set("Content-Type", "application/json");

  let response;
  try {
    response = await fetch(path, { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(timeoutMs) });
  } catch {
    throw new Failure(0, "The server cannot be reached. Check your connection and try again.");
  }
  // A proxy's own error has no JSON.
  const answer = await response.json().catch(() => null);
  if (response.status === 204 || (response.ok && answer)) return answer;

  const message = answer?.error_description ?? `The server is not answering properly (HTTP ${response.status}). Try again in a moment.`;
  const failure = new Failure(response.status, message, answer ?? {});
  if (failure.status === 401 && !failure.needsGitHub) sessionEvents.dispatchEvent(new Event("refused"));
  throw failure;
}
