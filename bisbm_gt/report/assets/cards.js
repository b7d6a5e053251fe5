// The card of one node, and the card of one group.

const MAX_RIVALS = 5;

const paragraph = (properties, ...children) => element("p", properties, ...children);

const heading = (name, about) =>
  element("h3", {}, element("bdi", { id: "card-name" }, name), " ", quiet(`(${about})`));

function ancestry(group) {
  return group ? [groupLink(group), ...ancestry(group.parent)] : [];
}

function nodeCard(fit, node) {
  const [type, group] = [fit.typeOf(node), fit.groupOf(node)];
  const known = type.variables.filter(({ texts }) => texts[node - type.first] !== null);
  const data = known.map(({ name, texts }) => isolated(`${name}: ${texts[node - type.first]}`));
  return [
    heading(fit.nameOf(node), `${type.title}, ${counted(fit.degrees[node], fit.unit)}`),
    data.length && paragraph({ id: "card-data" }, ...joined(data, "; ")),
    fit.hasGroups && paragraph({ id: "card-group" }, "In ", ...joined(ancestry(group), ", within "), "."),
    fit.hasGroups && paragraph({}, quiet(`${group.name} has ${group.size}: `), isolated(group.typical)),
    type.hasChances && sureness(fit, node),
    paragraph({}, link("Show in the matrix", { locate: node })),
    ...relationsOf(fit, group.type).map(({ relation, far }) =>
      element(
        "section",
        { className: "relation" },
        element("h4", {}, `With ${far.plural}`),
        fit.hasGroups ? partnerTable(fit, [node], relation, 0) : "",
        linkList(fit, node, relation, far),
      ),
    ),
  ].filter(Boolean);
}

function groupCard(fit, group) {
  const members = fit.membersOf(group);
  const parts = [...(group.children ?? [])].sort((a, b) => b.degree - a.degree);
  return [
    heading(group.phrase, group.size),
    group.parent && paragraph({ id: "card-group" }, "Within ", ...joined(ancestry(group.parent), ", within "), "."),
    group.data.length && paragraph({ id: "card-data" }, ...joined(group.data.map(isolated), "; ")),
    paragraph({}, link("Show in the matrix", { zoom: group.name })),
    element("h4", {}, group.children ? "Its parts" : "Its members, the most typical first"),
    group.children ? pagedList(parts, (part) => [groupLink(part), part.typical]) : memberList(fit, group),
    ...relationsOf(fit, group.type).map(({ relation, far }) =>
      element(
        "section",
        { className: "relation" },
        element("h4", {}, `With ${far.plural}`),
        partnerTable(fit, members, relation, group.tier, group),
      ),
    ),
  ].filter(Boolean);
}

function relationsOf(fit, type) {
  return fit.relations
    .filter(({ types }) => types.includes(type))
    .map((relation) => ({ relation, far: fit.types[relation.types.find((one) => one !== type)] }));
}

function memberList(fit, group) {
  return pagedList([...group.members], (node) => {
    const sure = fit.surenessOf(node);
    const doubt = sure < fit.surePercent ? `, ${sure}% sure` : "";
    return [link(fit.nameOf(node), { node }), counted(fit.degrees[node], fit.unit) + doubt];
  });
}

function sureness(fit, node) {
  const others = fit
    .chancesOf(node)
    .filter(({ group }) => group !== fit.groupOf(node))
    .slice(0, MAX_RIVALS)
    .map((chance) => element("span", {}, groupLink(chance.group), ` (${chance.percent}%)`));
  const how = fit.isSampled
    ? "From samples of the plausible groupings."
    : "This takes the groups of all other nodes as given, which overstates it.";
  return paragraph(
    { id: "card-sure" },
    element("b", {}, `${fit.surenessOf(node)}% sure`),
    ...(others.length ? ["; otherwise ", ...joined(others, ", ")] : []),
    ". ",
    quiet(how),
  );
}

// The node's cells, the largest first and the unobserved last. In a table a zero is a value too.
function linkList(fit, node, relation, far) {
  const values = new Map();
  for (let at = 0; relation.isTable && at < far.count; at++) values.set(far.first + at, 0);
  fit.visitCells([node], relation, (other, value) => values.set(other, value));
  const size = (value) => (Number.isNaN(value) ? -Infinity : relation.isTable ? value : Math.abs(value));
  const cells = [...values].sort(([a, x], [b, y]) => size(y) - size(x) || fit.labels[a] - fit.labels[b]);
  const isPlain = !relation.isTable && cells.every(([, value]) => value === 1);
  const list = pagedList(cells, ([other, value]) => {
    const remarks = [!isPlain && cellText(relation, value), fit.hasGroups && `in ${fit.groupOf(other).name}`];
    return [link(fit.nameOf(other), { node: other }), remarks.filter(Boolean).join(", ")];
  });
  return cells.length ? list : paragraph({}, "No links.");
}

function cellText(relation, value) {
  if (Number.isNaN(value)) return "unobserved";
  if (!value && !relation.isTable) return "no link";
  if (relation.isTable) return `${relation.categories.length ? "answer" : "value"} ${spelled(value)}`;
  return relation.hasValues ? `weight ${spelled(value)}` : counted(value, "edge");
}
