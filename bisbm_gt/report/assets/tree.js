// The groups of each type as a tree. A group's contents are made when it first unfolds.

class Tree {
  constructor(fit) {
    this.fit = fit;
    this.branches = new Map();
    const tops = fit.tiers[fit.top].groups.map(({ name }) => fit.groupNamed.get(name));
    document.querySelectorAll(".tree").forEach((root, type) => {
      this.#append(root, tops.filter((group) => group.type === type));
    });
    byId("fold").onclick = () => this.branches.forEach((branch) => (branch.open = false));
    byId("unfold").onclick = () => this.#unfoldLevel();
    // It opens at the groups that the summary lists.
    for (const group of fit.groupNamed.values()) {
      if (group.tier > fit.overview && group.tier <= fit.top && group.children) this.#unfold(group);
    }
  }

  #append(parent, groups) {
    for (const group of [...groups].sort((a, b) => b.degree - a.degree)) {
      const summary = element(
        "summary",
        {},
        element("b", {}, isolated(group.name)),
        ": ",
        quiet([group.size, group.partners].filter(Boolean).join("; ")),
        element("span", { className: "typical" }, isolated(group.typical)),
      );
      const branch = element("details", {}, summary);
      branch.ontoggle = () => branch.open && this.#fill(group);
      this.branches.set(group, branch);
      parent.append(branch);
    }
  }

  #fill(group) {
    const branch = this.branches.get(group);
    if (branch.children.length > 1) return;
    const card = link(`More about ${group.name}`, { group: group.name });
    const contents = branch.appendChild(element("div", {}, element("p", {}, card)));
    if (group.children) this.#append(contents, group.children);
    else contents.append(memberList(this.fit, group));
  }

  #unfold(group) {
    if (!this.branches.has(group)) this.#unfold(group.parent);
    this.#fill(group);
    this.branches.get(group).open = true;
  }

  #unfoldLevel() {
    const folded = [...this.branches].filter(([, branch]) => !branch.open).map(([group]) => group);
    const highest = folded.reduce((tier, group) => Math.max(tier, group.tier), 0);
    for (const group of folded) if (group.tier === highest) this.#unfold(group);
  }
}
