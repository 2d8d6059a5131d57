// The user's projects as last seen, which the navigation and the switcher show.

import * as api from "./api.js";

/** Fires "change". */
class Catalog extends EventTarget {
  /** @type {api.Project[] | undefined} undefined until a listing has succeeded */
  projects;
  #listings = 0;

  /** Lists the projects again: an MCP client may have changed them. */
  async refresh() {
    const listing = ++this.#listings;
    const projects = await api.projects();
    // A slow answer must not undo a newer one, and a needless redraw could swallow a click.
    if (listing === this.#listings && JSON.stringify(projects) !== JSON.stringify(this.projects)) {
      this.projects = projects;
      this.dispatchEvent(new Event("change"));
    }
    return projects;
  }

  /** Refreshes for a page that has no place for the failure. The old list then stays. */
  refreshQuietly() {
    this.refresh().catch(() => {});
  }
}

export const catalog = new Catalog();
