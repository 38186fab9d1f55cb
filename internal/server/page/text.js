// Words and numbers for the panels. Names come from other people's devices, so
// they only ever become text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export const count = (n) => Math.round(n).toLocaleString("en");

export const counted = (n, thing) => `${count(n)} ${thing}${n === 1 ? "" : "s"}`;

export const timestamp = (milliseconds) => `${new Date(milliseconds).toISOString().replace("T", " ").slice(0, -5)} UTC`;

export function length(n, plane) {
  const short = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 20 });
  if (plane) return short(n);
  return n >= 1000 ? `${short(n / 1000)} km` : `${short(n)} m`;
}

export function duration(milliseconds) {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds >= 2 * 86400) return counted(Math.round(seconds / 86400), "day");
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const parts = hours > 0 ? [[hours, "h"], [minutes, "min"]] : [[minutes, "min"], [seconds % 60, "s"]];
  return parts.filter(([n]) => n > 0).flat().join(" ") || "0 s";
}
