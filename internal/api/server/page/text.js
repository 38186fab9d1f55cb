// Words and numbers for the panels. Names come from other people's devices, so
// they only ever become text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export const count = (n) => Math.round(n).toLocaleString("en");

// brief keeps a count to six characters: 99,999 and then 1.25M.
export const brief = (n) => (n < 1e5 ? count(n) : n.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 }));

export const counted = (n, thing) => `${count(n)} ${thing}${n === 1 ? "" : "s"}`;

export const timestamp = (milliseconds) => `${new Date(milliseconds).toISOString().replace("T", " ").slice(0, -5)} UTC`;

export function length(n, plane) {
  const short = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 20 });
  if (plane) return short(n);
  return n >= 1000 ? `${short(n / 1000)} km` : `${short(n)} m`;
}

export function duration(milliseconds) {
  const seconds = Math.round(milliseconds / 1000);
  const days = seconds / 86400;
  if (days >= 2) return days >= 730 ? counted(Math.round(days / 365.25), "year") : counted(Math.round(days), "day");
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const parts = hours > 0 ? [[hours, "h"], [minutes, "min"]] : [[minutes, "min"], [seconds % 60, "s"]];
  return parts.filter(([n]) => n > 0).flat().join(" ") || "0 s";
}
