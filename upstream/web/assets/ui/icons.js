// Line drawings on a 20 by 20 grid. They only decorate: a label is always beside them.

const paths = {
  alert: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 6.5v4M10 13.4v.1",
  back: "M12 5l-5 5 5 5",
  branch: "M6 6.5v7M6 2.5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM6 13.5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM14 4a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM14 8c0 3.5-8 1.5-8 5.5",
  check: "M4.5 10.5l3.5 3.5 7.5-8",
  down: "M6 8l4 4 4-4",
  file: "M5 2.5h6.5l4 4v11H5zM11 2.5V7h4.5",
  folder: "M2.5 4.5h5l2 2h8v9.5h-15z",
  grid: "M3 3h5.5v5.5H3zM11.5 3H17v5.5h-5.5zM3 11.5h5.5V17H3zM11.5 11.5H17V17h-5.5z",
  leave: "M8 3.5H4v13h4M8.5 10H17M13.5 6.5L17 10l-3.5 3.5",
  menu: "M3.5 5.5h13M3.5 10h13M3.5 14.5h13",
  pencil: "M3.5 16.5l.8-3.6 9.4-9.4 2.8 2.8-9.4 9.4zM11.8 5.4l2.8 2.8",
  plus: "M10 4.5v11M4.5 10h11",
  trash: "M3.5 5.5h13M8 5.5V3h4v2.5M5 5.5l.8 11.5h8.4l.8-11.5M8.5 9v4.5M11.5 9v4.5",
};

/** @typedef {keyof typeof paths} IconName */

/** @param {IconName} name */
export function icon(name) {
  const namespace = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(namespace, "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 20 20");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", paths[name]);
  return svg;
}
