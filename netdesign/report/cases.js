// The page's figures and tables follow the scenario or the product that the map shows.

const overall = new Map(); // the nodes of each part as the page was written, for all cases together

/** A part that a case has nothing for stays, and says that it is about them all. */
function showCase({ name, parts = {} }, noun) {
  for (const part of document.querySelectorAll("[data-part]")) {
    if (part.closest("[data-step]")?.hidden) continue;
    if (!overall.has(part)) overall.set(part, [...part.childNodes]);
    const [nodes, own] = [overall.get(part), parts[part.dataset.part]];
    const heading = nodes[0].matches("h2, h4") ? nodes[0] : null;
    // Python wrote this HTML, as it did the rest of the page, with every name escaped.
    const body = own ? [make("template", { innerHTML: own }).content] : nodes.filter((n) => n !== heading);
    const about = own ? within(noun, name) : `over all ${noun}s`;
    heading?.querySelector(".about")?.remove();
    if (name) heading?.append(make("span", { className: "about" }, ` ${about}`));
    part.replaceChildren(...(heading ? [heading] : []), ...body);
  }
}
