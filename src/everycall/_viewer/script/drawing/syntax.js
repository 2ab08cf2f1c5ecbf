// Colours Python source. It needs no grammar: a wrong guess costs only a colour.

import { element } from "./dom.js";

const KEYWORDS = "and|as|assert|async|await|break|class|continue|def|del|elif|else|except|finally|for|from|global|if|import|in|is|lambda|nonlocal|not|or|pass|raise|return|try|while|with|yield";
const TOKENS = new RegExp(
  [
    String.raw`(?<comment>#.*)`,
    String.raw`(?<string>(?:\b[rbfut]{1,2})?(?:(?<long>"""|''')(?:\\[^]|[^\\])*?(?:\k<long>|$)|(?<short>["'])(?:\\[^]|[^\\\n])*?\k<short>))`,
    String.raw`(?<keyword>\b(?:${KEYWORDS})\b)`,
    String.raw`(?<constant>\b(?:True|False|None|\d[\w.]*)\b)`,
    String.raw`(?<defined>(?<=\bdef )\w+)`,
  ].join("|"),
  "g",
);
const tokensByFile = new WeakMap();

/** Returns, for each of `lines`, its [kind, text] pairs. A string may go on over several. */
function tokenise(lines) {
  const text = lines.join("\n");
  const rows = [[]];
  const add = (kind, piece) => piece.split("\n").forEach((part, at) => {
    if (at) rows.push([]);
    if (part) rows.at(-1).push([kind, part]);
  });
  let end = 0;
  for (const match of text.matchAll(TOKENS)) {
    add("", text.slice(end, match.index));
    add(Object.keys(match.groups).find((kind) => match.groups[kind]), match[0]);
    end = match.index + match[0].length;
  }
  add("", text.slice(end));
  return rows;
}

function tokensOf(file, line) {
  if (!tokensByFile.has(file)) tokensByFile.set(file, new Map());
  const known = tokensByFile.get(file);
  if (!known.has(line)) {
    let first = line;
    while (first - 1 in file.lines) first--;
    const stretch = [];
    while (first + stretch.length in file.lines) stretch.push(file.lines[first + stretch.length]);
    tokenise(stretch).forEach((tokens, at) => known.set(first + at, tokens));
  }
  return known.get(line);
}

export function colouredLine(file, line) {
  return element("code", "", ...tokensOf(file, line).map(([kind, text]) => (kind ? element("span", kind, text) : text)));
}

/** Stands for a line whose text the page lacks, and says why. */
export function missingLine(data, id) {
  const file = data.fileOf.get(id);
  const isBody = data.functionWith(id).name.includes("<module>");
  const reason = file?.changed ? "its file has changed" : file && isBody ? "module bodies are left out" : "no source";
  return element("code", "comment", `(${reason})`);
}

/** The line without its indent, or null if the page lacks it or its file has changed. */
export function quotedLine(data, id, line) {
  const file = data.fileOf.get(id);
  if (!file || file.changed || !(line in file.lines)) return null;
  const code = colouredLine(file, line);
  if (code.firstChild) code.firstChild.textContent = code.firstChild.textContent.trimStart();
  return code;
}
