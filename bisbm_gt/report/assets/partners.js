// How some nodes relate to each group of another type, as a table.

const PARTNERS_AT_FIRST = 12;

// Per group at the far end: its observed cells (in a table) or links, their mean, and its answers.
function tallies(fit, nodes, relation, tier) {
  const found = new Map();
  const tallyOf = (group) => {
    if (!found.has(group)) found.set(group, { group, cells: 0, unobserved: 0, mean: 0, answers: new Map() });
    return found.get(group);
  };
  const add = (tally, value, count) => {
    if (!count) return;
    tally.cells += count;
    // A running mean, since a sum of huge weights would overflow.
    tally.mean = tally.mean * (1 - count / tally.cells) + value * (count / tally.cells);
    if (relation.categories.length) tally.answers.set(value, (tally.answers.get(value) ?? 0) + count);
  };
  fit.visitCells(nodes, relation, (other, value) => {
    const tally = tallyOf(fit.groupOf(other, tier));
    if (Number.isNaN(value)) tally.unobserved++;
    else add(tally, value, relation.hasValues ? 1 : value);
  });
  if (relation.isTable) {
    // The page stores no zeros.
    const farType = relation.types.find((type) => type !== fit.groupOf(nodes[0]).type);
    for (const { name } of fit.tiers[tier].groups.filter(({ type }) => type === farType)) {
      const tally = tallyOf(fit.groupNamed.get(name));
      add(tally, 0, nodes.length * tally.group.count - tally.cells - tally.unobserved);
    }
  }
  const order = relation.isTable ? "mean" : "cells";
  return [...found.values()].filter(({ cells }) => cells).sort((a, b) => b[order] - a[order]);
}

// Each column is a heading, and a function from a tally to its text.
function partnerColumns(relation, total) {
  const share = ["Share", ({ cells }) => percent(cells / total)];
  const count = (title) => [title, ({ cells }) => spelled(cells)];
  const answer = (value) => [
    `${relation.isTable ? "Answer" : "Weight"} ${spelled(value)}`,
    ({ answers, cells }) => `${percent((answers.get(value) ?? 0) / cells)} (${spelled(answers.get(value) ?? 0)})`,
  ];
  const mean = [relation.isTable ? "Mean" : "Mean weight", (tally) => spelled(tally.mean, 3)];
  const values = relation.categories.length ? [...relation.categories].reverse().map(answer) : [mean];
  if (relation.isTable) return [...values, count("Observed cells")];
  return relation.hasValues ? [count("Links"), share, ...values] : [count("Edges"), share];
}

// With `own`, the group that the nodes make up, each line can zoom the matrix to its pair of groups.
function partnerTable(fit, nodes, relation, tier, own) {
  const lines = tallies(fit, nodes, relation, tier);
  if (!lines.length) return "";
  const columns = partnerColumns(relation, lines.reduce((total, { cells }) => total + cells, 0));
  if (own) columns.push(["Matrix", ({ group }) => link("Zoom", { zoom: own.name, with: group.name })]);
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const table = element("table", { className: "figures" }, row("th", ["Group", ...columns.map(([title]) => title)]));
  const line = (tally) => row("td", [groupLink(tally.group), ...columns.map(([, text]) => text(tally))]);
  return paged(table, lines, line, PARTNERS_AT_FIRST);
}
