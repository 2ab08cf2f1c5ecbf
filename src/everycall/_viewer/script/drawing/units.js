// Numbers for people, as the text reports write them. Times are in nanoseconds.

const COUNTS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const TIME_UNITS = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];

export function formatTime(nanoseconds) {
  if (!Number.isFinite(nanoseconds)) return "";
  const size = Math.abs(nanoseconds);
  if (size === 0) return "0";
  const [scale, unit] = TIME_UNITS.find(([least]) => size >= least * 0.9995) ?? TIME_UNITS.at(-1);
  const value = size / scale;
  return `${(nanoseconds / scale).toFixed(value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2)} ${unit}`;
}

export function formatCount(count) {
  return Number.isFinite(count) && count >= 0 ? COUNTS.format(count) : "";
}

export function formatCounted(count, noun) {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatShare(part, whole) {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  if (percent > 0 && percent < 0.05) return "<0.1%";
  return `${percent.toFixed(percent >= 99.95 ? 0 : 1)}%`;
}

export function formatChange(change, format) {
  if (!Number.isFinite(change)) return "";
  return change === 0 ? "0" : (change > 0 ? "+" : "−") + format(Math.abs(change));
}
