// Joins the parts. Until they are ready, and if they fail, the page shows the plain summary.
//
// The address after # says what is shown, so that Back, reload and a shared link all work:
//   node=3, group=R1         a card
//   zoom=R1, zoom=R1&with=C2 the matrix at a group, or at a pair of groups
//   locate=3                 the matrix at a node
//   view=0,9,4,9&cell=2,5    the matrix at a first row, a count of rows, and the same for columns

function go(place) {
  if (location.hash === address(place)) dispatchEvent(new Event("hashchange"));
  else location.hash = address(place);
}

// An address that names nothing in this fit shows the page as it opens.
function follow(fit, matrix) {
  const place = new URLSearchParams(location.hash.slice(1));
  const numbers = (key, count) => {
    const parts = place.get(key)?.split(",") ?? [];
    return parts.length === count && parts.every((part) => /^\d+$/.test(part)) ? parts.map(Number) : null;
  };
  const nodeAt = (key) => numbers(key, 1)?.find((node) => node < fit.nNodes);
  const groupAt = (key) => fit.groupNamed.get(place.get(key));

  let card = [];
  if (nodeAt("node") !== undefined) card = nodeCard(fit, nodeAt("node"));
  else if (groupAt("group")) card = groupCard(fit, groupAt("group"));
  byId("card").replaceChildren(...card);
  byId("card").hidden = !card.length;
  if (card.length) {
    byId("card").focus({ preventScroll: true });
    byId("find").scrollIntoView();
  }

  const view = numbers("view", 4);
  if (view) matrix.showView(view, numbers("cell", 2));
  else if (groupAt("zoom")) matrix.showGroups(groupAt("zoom"), groupAt("with"));
  else if (nodeAt("locate") !== undefined) matrix.showNode(nodeAt("locate"));
  else return matrix.reset();
  matrix.canvas.focus({ preventScroll: true });
  byId("matrix").scrollIntoView();
}

async function downloadMemberships() {
  const file = new Blob([await unpacked("memberships")], { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "memberships.csv" }).click();
}

function explore(fit) {
  if (fit.hasGroups) new Tree(fit);
  new Search(fit);
  paintThumbnail(byId("thumbnail"), fit);
  byId("download").onclick = downloadMemberships;
  for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
  byId("plain").hidden = true;
  const matrix = new Matrix(fit);
  addEventListener("hashchange", () => follow(fit, matrix));
  follow(fit, matrix);
  // A section that the address names was hidden when the browser looked for it.
  document.querySelector("section:target")?.scrollIntoView();
}

try {
  byId("status").textContent = "Opening…";
  explore(new Fit(await unpacked("data")));
} catch (error) {
  byId("status").textContent = `To search and zoom, open this page in a newer browser (${error}).`;
  throw error;
}
