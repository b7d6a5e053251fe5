// Elements are built from text nodes alone, so that no name is ever parsed as markup.

const PAGE_SIZE = 60;

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const quiet = (text) => element("span", { className: "quiet" }, text);

// A name in a right-to-left script must not reorder the words around it.
const isolated = (text) => element("bdi", {}, text);

// `place` is what `main.js` reads from the address: { node: 3 } or { group: "R1" }.
const address = (place) => `#${new URLSearchParams(place)}`.replaceAll("%2C", ",");

const link = (text, place) => element("a", { href: address(place) }, isolated(text));

const groupLink = (group) => link(group.name, { group: group.name });

function joined(items, separator) {
  return items.flatMap((item, at) => (at ? [separator, item] : [item]));
}

// The data's own numbers keep all their digits. Means and colour scales ask for fewer.
function spelled(value, digits = 15) {
  const size = Math.abs(value);
  if (size >= 1e16 || (size && size < 1e-6)) return String(Number(value.toPrecision(digits)));
  const whole = Math.ceil(Math.log10(size + 1));
  return value.toLocaleString("en", { maximumSignificantDigits: Math.max(digits, whole) });
}

// Only none is 0%, and only all is 100%.
const percent = (share) => `${share > 0 && share < 1 ? clamp(Math.round(100 * share), 1, 99) : 100 * share}%`;

const counted = (count, noun) => `${spelled(count)} ${noun}${count === 1 ? "" : "s"}`;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Fills a list or a table with a page of items, and three times as many on each request.
function paged(holder, items, render, pageSize = PAGE_SIZE) {
  const more = element("button", { type: "button" });
  let count = 0;
  const extend = () => {
    const lines = items.slice(count, Math.max(pageSize, 3 * count)).map(render);
    for (const line of lines) holder.append(line);
    count += lines.length;
    more.textContent = `Show more (${spelled(items.length - count)} left)`;
    more.hidden = count === items.length;
    return lines[0];
  };
  more.onclick = () => extend().querySelector("a").focus();
  extend();
  return element("div", { className: "paged" }, holder, more);
}

// Each item gives a link and a remark, which stands apart so that no name runs into a number.
function pagedList(items, describe) {
  const line = ([name, remark]) => element("li", {}, name, ...(remark ? [" ", quiet(`(${remark})`)] : []));
  return paged(element("ul", { className: "nodes" }), items, (item) => line(describe(item)));
}
