export function clockTime(seconds, decimals = 0) {
  const rounded = Math.floor(Math.max(seconds, 0) * 10 ** decimals + 1e-6) / 10 ** decimals;
  const [days, hours, minutes] = [rounded / 86400, (rounded / 3600) % 24, (rounded / 60) % 60].map(Math.floor);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (!days && !hours) return `${minutes}:${rest}`;
  return `${days ? `${days} d ` : ""}${hours}:${String(minutes).padStart(2, "0")}:${rest}`;
}

export const short = (number, digits = 4) => String(Number(number.toPrecision(digits)));

export const hertz = (rate) => (rate >= 1000 ? `${short(rate / 1000)} kHz` : `${short(rate)} Hz`);

export const spoken = (name) => String(name).replaceAll("_", " ");

// A source's only port often repeats its name, or has none to speak of.
export const streamName = (name) => name.replace(/^(.+)\.(\1|signal)$/, "$1");

export function fieldText(value) {
  if (typeof value === "number") return Number.isInteger(value) ? String(value) : short(value);
  return typeof value === "string" ? value : JSON.stringify(value);
}
