// Finding a node or a group by part of its name, whatever the case, accents and punctuation.

const MAX_MATCHES = 50;
// Letters that Unicode does not part into a plain letter and an accent.
const PLAIN = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", ς: "σ" };

const folded = (text) =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "")
    .replace(/[^a-z]/g, (letter) => PLAIN[letter] ?? letter);

class Search {
  constructor(fit) {
    this.fit = fit;
    this.box = byId("search");
    this.list = byId("matches");
    this.box.oninput = () => this.#offer();
    this.box.onkeydown = (event) => this.#onKey(event);
    this.#list([]);
  }

  // What can be found: the groups, and then the nodes by falling degree.
  #index() {
    const { fit } = this;
    const groups = [...(fit.hasGroups ? fit.groupNamed.values() : [])].map((group) => ({
      name: group.name,
      key: folded(group.phrase),
      group,
    }));
    const nodes = [...fit.degrees.keys()]
      .sort((a, b) => fit.degrees[b] - fit.degrees[a])
      .map((node) => ({ name: fit.nameOf(node), key: folded(fit.nameOf(node)), node }));
    return groups.concat(nodes);
  }

  // Whole names first, then nodes that start so, then other nodes, and then other groups.
  #find(query) {
    this.entries ??= this.#index();
    const [whole, words] = [folded(query), query.split(/\s+/).map(folded)];
    const matches = ({ name, key }) => (whole ? words.every((word) => key.includes(word)) : name.includes(query));
    const rank = ({ name, key, group }) => {
      if (name === query) return 0;
      if (key === whole || (group && folded(name) === whole)) return 1;
      if (group) return 4;
      return key.startsWith(whole) ? 2 : 3;
    };
    return this.entries.filter(matches).sort((a, b) => rank(a) - rank(b));
  }

  #offer() {
    const query = this.box.value.trim();
    const found = query ? this.#find(query) : [];
    this.#list(found.slice(0, MAX_MATCHES));
    const shown = found.length > MAX_MATCHES ? `; the first ${MAX_MATCHES} are listed` : "";
    if (query) byId("match-count").textContent = `${counted(found.length, "name")} found${shown}.`;
  }

  #about({ node, group }) {
    if (group) return `a group of ${counted(group.count, "node")}`;
    const { title } = this.fit.typeOf(node);
    return this.fit.hasGroups ? `${title}, in ${this.fit.groupOf(node).name}` : title;
  }

  #list(found) {
    this.found = found;
    this.list.replaceChildren(
      ...found.map((entry, at) => {
        const properties = { id: `match-${at}`, onclick: () => this.#choose(entry) };
        const option = element("li", properties, isolated(entry.name), " ", quiet(`(${this.#about(entry)})`));
        option.setAttribute("role", "option");
        return option;
      }),
    );
    this.list.hidden = !found.length;
    this.box.setAttribute("aria-expanded", found.length > 0);
    this.box.removeAttribute("aria-activedescendant");
    byId("match-count").textContent = "";
    if (found.length) this.#mark(0);
  }

  #mark(marked) {
    this.marked = marked;
    [...this.list.children].forEach((option, at) => option.setAttribute("aria-selected", at === marked));
    this.box.setAttribute("aria-activedescendant", `match-${marked}`);
    this.list.children[marked].scrollIntoView({ block: "nearest" });
  }

  #choose({ node, group }) {
    this.#list([]);
    go(group ? { group: group.name } : { node });
  }

  #onKey(event) {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (event.key === "Escape") return this.#list([]);
    if (!move && event.key !== "Enter") return;
    event.preventDefault();
    const count = this.found.length;
    if (!count) this.#offer();
    else if (move) this.#mark((this.marked + move + count) % count);
    else this.#choose(this.found[this.marked]);
  }
}
